"""When a shard makes way for a sibling, in a job that has more shards than workers."""

from solver_core.model.options import Options
from workers.store.shards import Reply

_FIRST_TURN = 0.25  # seconds; doubles with each turn, so that turn-taking never dominates


def should_park(options: Options, index: int, turn: int, searched: float, job: Reply) -> bool:
    """Whether shard `index`, `searched` seconds into its `turn`-th turn, should requeue itself.

    Agreement needs the starts of every shard, so a shard parks once its own starts agree with the
    job's best, or once it has had its share of the time. Without agreement nothing is gained by
    parking, and a count of cycles stays repeatable.
    """
    if options.agreement is None or not job.waiting:
        return False
    if searched < _FIRST_TURN * 2 ** min(turn - 1, 30):
        return False
    own_starts = len(range(index, options.starts or 0, options.shards))
    fair_share = (options.time_limit - job.began) / (job.waiting + 1)
    return job.agreeing >= options.agreement * own_starts - 1e-9 or searched >= fair_share

"""The job store: the truth about jobs, problems and workers. Its keys are in `lua/keys.lua`."""

from workers.store.connection import Operations, connect
from workers.store.fleet import FleetStore
from workers.store.jobs import JobStore
from workers.store.problems import ProblemStore
from workers.store.shards import ShardStore


class Store:
    """Safe to share between threads. Any call raises `redis.RedisError` while Redis is away."""

    def __init__(self, url: str) -> None:
        self.redis = connect(url)
        operations = Operations(self.redis)
        self.jobs = JobStore(operations)
        self.shards = ShardStore(operations)
        self.problems = ProblemStore(self.redis, operations)
        self.fleet = FleetStore(self.redis, operations)

    def close(self) -> None:
        self.redis.close()

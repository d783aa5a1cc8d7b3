"""The upkeep that makes every accepted job end. Each API process and each worker takes part."""

import logging
import threading
from collections.abc import Callable

from redis import RedisError

from workers.store import Store

logger = logging.getLogger(__name__)


def recover(store: Store, all_gone: bool = False) -> None:
    for job_id, index in store.fleet.recover(all_gone):
        logger.warning("shard lost its worker", extra={"job_id": job_id, "shard": index})


def keep_doing(chore: Callable[[], None], seconds: float, until: threading.Event) -> None:
    """Repeats a chore on a thread of its own, and logs when Redis goes away and comes back."""

    def repeat() -> None:
        reachable = True
        while not until.is_set():
            try:
                chore()
            except RedisError as error:
                if reachable:
                    logger.warning("the store does not answer: %s", error)
                reachable = False
            else:
                if not reachable:
                    logger.info("the store answers again")
                reachable = True
            until.wait(seconds)

    threading.Thread(target=repeat, name="upkeep", daemon=True).start()

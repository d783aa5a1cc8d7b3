"""The one driver: threads, seeds, stopping rules, agreement and progress, for every algorithm."""

from solver_core.driver.checks import Shard, checked_options, estimated_memory
from solver_core.driver.entry import solve, warm_up
from solver_core.driver.run import Run

__all__ = ["Run", "Shard", "checked_options", "estimated_memory", "solve", "warm_up"]

"""The second step of a run: choosing how to search, and setting that up."""

from collections.abc import Callable

from solver_core import registry
from solver_core.driver import enumeration
from solver_core.driver.checks import Task
from solver_core.driver.clock import Clock
from solver_core.driver.incumbent import Incumbent
from solver_core.driver.method import Method
from solver_core.driver.stopping import StoppingRules
from solver_core.model.options import OWN_ALGORITHMS

Notice = Callable[[str], None]

# A paper's algorithm runs on every problem that leaves a choice. Listing this many shows that.
_LISTED_TO_FIND_A_CHOICE = 64


def presolve(
    task: Task, incumbent: Incumbent, rules: StoppingRules, clock: Clock, notice: Notice | None
) -> Method:
    """Enumeration where the solutions are few, or else the algorithm with its kernels loaded."""
    problem = task.problem
    is_auto = task.options.algorithm in OWN_ALGORITHMS
    most = enumeration.affordable_count(problem) if is_auto else _LISTED_TO_FIND_A_CHOICE
    listed = enumeration.all_solutions(problem, most)
    if listed is not None and (is_auto or len(listed) <= 1):
        return enumeration.Enumeration(problem, listed, incumbent, rules, clock)
    # Imported here, as a problem that is enumerated has no need of Numba.
    from solver_core.driver.multistart import MultiStart
    from solver_core.driver.proving import Proving

    options = task.options
    algorithm = registry.search_for(options.algorithm, problem)
    can_agree = task.shard.count == 1 and options.agreement is not None and options.starts != 1
    if (algorithm.is_exact or can_agree) and (proof := algorithm.proof(problem)):
        return Proving(proof, task, incumbent, rules, clock, notice)
    return MultiStart(task, incumbent, rules, clock, notice)

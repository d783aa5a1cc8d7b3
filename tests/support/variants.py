"""Runs single starts on a qbap, qsap or gqap, and reaches into their workspaces."""

import numpy as np
import pytest

from solver_core import registry
from solver_core.driver.monitors import MonitorTable

algorithms = pytest.mark.parametrize("algorithm", ["ms-its", "auto"])


kinds = pytest.mark.parametrize("kind", ["signed", "fractional", "large"])


def search_for(problem, algorithm, **params):
    search = registry.find(algorithm, problem.type)
    return search(problem, search.Params(**params))


def one_start(problem, algorithm, initial=None, cycles=None, **params):
    """The objective that one start reaches: `solve` would enumerate a problem this small."""
    search = search_for(problem, algorithm, **params)
    monitor = MonitorTable(search, 1).monitor(0, "test")
    state = search.begin(None if initial is None else search.encode(np.array(initial)))
    cycles = cycles or (10 if (algorithm, problem.type) == ("auto", "qbap") else 2000)
    search.advance(search.workspace(), state, monitor, cycles)
    solution = search.decode(monitor.best)
    assert problem.violations(solution) == []
    return problem.objective(solution)


def used_workspace(problem, algorithm):
    found = registry.find(algorithm, problem.type)
    search = found(problem, found.Params())
    workspace = search.workspace()
    search.advance(workspace, search.begin(None), MonitorTable(search, 1).monitor(0, 1), 5)
    return search, workspace

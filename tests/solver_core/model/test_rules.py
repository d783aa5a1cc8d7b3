import io

import numpy as np
import pytest

from solver_core.formats.npz import write_npz
from solver_core.formats.problem_files import read_fields
from solver_core.model.errors import InfeasibleError
from solver_core.model.evaluation import evaluate
from solver_core.model.parsing import parse_problem
from tests.support import rules


@pytest.mark.parametrize("seed", range(240))
def test_the_model_agrees_with_plain_python_on_a_random_mixture(seed):
    fields = rules.mixture(seed)
    every = rules.assignments(fields)
    feasible = np.array([rules.is_feasible(fields, p) for p in every])
    try:
        problem = parse_problem(fields)
    except InfeasibleError:
        assert not feasible.any()
        return
    solutions = np.array(every)
    values = problem.objectives(solutions)
    assert problem.feasible(solutions).tolist() == feasible.tolist()
    assert (values.dtype.kind == "i") == problem.whole
    for k in range(0, len(every), len(every) // 6):
        report = evaluate(problem, every[k])
        assert (report.objective, report.feasible) == (
            rules.objective(fields, every[k]),
            feasible[k],
        )
        assert sum(share.cost for share in report.shares) == pytest.approx(values[k])
    if (average := problem.average()) is not None:
        assert average == pytest.approx(values[feasible].mean())
    if (bound := problem.lower_bound()) is not None:
        assert (bound <= values[feasible]).all()
    if (solution := problem.any_solution()) is not None:
        assert rules.is_feasible(fields, solution.tolist())
    file = io.BytesIO()
    write_npz(problem, file)
    again = parse_problem(read_fields(file.getvalue(), "problem.npz"))
    assert again.feasible(solutions).tolist() == feasible.tolist()
    assert again.objectives(solutions).tolist() == values.tolist()

"""How good an objective is, in the words that the command, the dashboard and workbooks share."""

import math

from solver_core.model.options import starts_to_agree
from solver_core.model.result import Agreement, Result, same_objective

BOUNDS = ("lower_bound", "upper_bound")
# A bound within this share of the objective says how much is left to gain. A wider gap mostly
# shows the weakness of the bound, so it is given no figure.
_CLOSE = 0.05


def relative(objective: float, reference: float) -> str:
    """How the objective stands to another value: "12.5% below", "3 above" or "equal to".

    Args:
        objective: A solution's objective.
        reference: The value of which the percentage is taken, such as the average.
    """
    difference = objective - reference
    if same_objective(objective, reference):
        return "equal to"
    side = "below" if difference < 0 else "above"
    # A share of a value that is zero, or of the other sign, would mislead.
    if reference == 0 or objective / reference < 0:
        return f"{abs(difference):.6g} {side}"
    share = 100 * abs(difference / reference)
    return f"{share:.1f}% {side}" if share >= 0.1 else f"{share:.1g}% {side}"


def explanations(result: Result) -> dict[str, str]:
    """What its bound, its `agreement` and its `proof` each show. A whole proof stands alone."""
    if result.stop_reason == "optimal":
        is_whole = isinstance(result.objective, int)
        tolerance = "" if is_whole else " by more than one part in a billion"
        return {"proof": f"complete; no solution is better{tolerance}"}
    said = {}
    for name, side, other in zip(BOUNDS, ("below", "above"), ("above", "below"), strict=True):
        if (bound := getattr(result, name)) is not None:
            said[name] = f"no solution is {side} this, {_room(result.objective, bound, other)}"
    if result.agreement.starts > 1:
        said["agreement"] = _evidence(result.agreement)
    if result.proof_progress is not None:
        said["proof"] = f"{share_done(result.proof_progress)}, by a rough estimate"
    elif result.algorithm == "exact":
        said["proof"] = "not begun"
    return said


def bound_of(result: Result) -> int | float | None:
    """The lower bound, or the upper one of a problem that is maximised."""
    return result.upper_bound if result.lower_bound is None else result.lower_bound


def share_done(share: float) -> str:
    """The `share` of an unfinished proof, which is never rounded to none or to all of it."""
    return "under 0.01% done" if share < 1e-4 else f"about {min(100 * share, 99):.2g}% done"


def _room(objective: float, bound: float, side: str) -> str:
    gap = abs(objective - bound)
    if gap == 0:
        return "so nothing is left to gain"
    if gap > _CLOSE * abs(objective):
        return f"but even the best possible may be far {side} it"
    return f"so at most {math.ceil(1000 * gap / abs(objective)) / 10:g}% is left to gain"


def _evidence(agreement: Agreement) -> str:
    count = f"{agreement.agreeing} of {agreement.starts} starts agree"
    if agreement.converged or agreement.agreeing >= starts_to_agree(0.5, agreement.starts):
        return f"{count}; that is evidence that nothing is better, but not a proof"
    return f"{count}; that is too few to tell whether anything is better"

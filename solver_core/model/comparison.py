"""How an objective compares with another value, as the command and the dashboard say it."""

from solver_core.model.result import same_objective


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

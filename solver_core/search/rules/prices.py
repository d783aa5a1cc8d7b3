"""The prices of broken rules, which adapt so that the search keeps crossing the edge of them."""

from solver_core.jit.compiling import inlined, inner
from solver_core.model.arrays import Array
from solver_core.search.rules import tuning
from solver_core.search.rules.tables import (
    FIRST,
    RELOCATED,
    SECOND,
    RuledProblem,
    Tables,
    charge,
    excess,
    is_broken,
    spread_price,
)


@inner
def raise_prices(
    problem: RuledProblem, tables: Tables, units: Array, step: float, of_all: bool
) -> None:
    """Raises the price of each broken rule, by a share of itself and by `step`.

    Args:
        problem: What is searched.
        tables: The solution with its prices.
        units: A usual demand for each resource, which is priced as one broken rule.
        step: What lifts a price off zero.
        of_all: Whether the rules that hold are raised too.
    """
    prices = tables.prices
    for rule in range(len(problem.pairs)):
        if of_all or is_broken(problem, tables, rule):
            rise = _rise(prices.pairs[rule], step)
            prices.pairs[rule] += rise
            first = problem.pairs[rule, FIRST]
            second = problem.pairs[rule, SECOND]
            spread_price(problem, tables.penalty[first], rule, tables.assignment[second], rise)
            spread_price(problem, tables.penalty[second], rule, tables.assignment[first], rise)
    for i in range(problem.free):
        if of_all or problem.banned[i, tables.assignment[i]]:
            rise = _rise(prices.bans[i], step)
            prices.bans[i] += rise
            for location in range(len(tables.charges)):
                tables.penalty[i, location] += rise * problem.banned[i, location]
    for location in range(len(tables.charges)):
        for resource in range(len(units)):
            if of_all or excess(problem, location, resource, tables.loads[location, resource]):
                price = prices.loads[location, resource]
                prices.loads[location, resource] += _rise(price, step / units[resource])
        charge(problem, tables, location)
    if of_all or tables.counts[RELOCATED] > problem.budget:
        prices.budget[0] += _rise(prices.budget[0], step)


@inlined
def _rise(price: float, step: float) -> float:
    return step + tuning.PRICE_RISE * min(price, tuning.MOST_PRICE_STEPS * step)


@inner
def lower_prices(tables: Tables, factor: float) -> None:
    """Multiplies every price by `factor`."""
    _scale(tables.prices.every, factor)
    _scale(tables.charges, factor)
    for i in range(len(tables.penalty)):
        _scale(tables.penalty[i], factor)


@inlined
def _scale(values: Array, factor: float) -> None:
    for index in range(len(values)):
        values[index] *= factor

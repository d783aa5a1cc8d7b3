"""Small random problems that mix rules, and their meaning in plain Python.

Nothing here uses the solver's model, so the two can be checked against each other. Fractions are
quarters, whose sums and products are exact.
"""

import itertools
import json
import random
from pathlib import Path

CASES = json.loads(Path(__file__).with_name("rules.json").read_text("utf-8"))
KINDS = ("qap", "qsap", "gqap")


def mixture(seed, kind=None, chance=0.4):
    """The fields, by index, of a problem that has each rule by `chance`. It may be infeasible."""
    rng = random.Random(seed)
    kind = kind or KINDS[seed % 3]
    n = rng.randint(3, 5 if kind == "qap" else 6)
    m = n + rng.randint(0, 1) if kind == "qap" else rng.randint(2, 4)
    unit = rng.choice([1, 1, 0.25])

    def matrix(rows, columns, low, high):
        return [[unit * rng.randint(low, high) for _ in range(columns)] for _ in range(rows)]

    def product():
        return {"flow": matrix(n, n, -2, 6), "distance": matrix(m, m, 0, 8)}

    def some(draw):
        return [draw() for _ in range(rng.randint(1, 2))]

    def spacing(low, high):
        return [*rng.sample(range(n), 2), rng.choice([unit, unit, 0.75]) * rng.randint(low, high)]

    optional = {
        "maximize": True,
        "linear": matrix(n, m, -5, 20),
        "fixed": [[rng.randrange(n), rng.randrange(m)]],
        "forbidden": some(lambda: [rng.randrange(n), rng.randrange(m)]),
        "apart": some(lambda: rng.sample(range(n), rng.choice([2, 2, 3]))),
        "min_distance": some(lambda: spacing(1, 4)),
        "max_distance": some(lambda: spacing(4, 7)),
        "extra_terms": some(product),
    }
    if kind != "qap":
        optional["together"] = some(lambda: rng.sample(range(n), rng.choice([2, 2, 3])))
    fields = {"type": kind, **product()}
    fields |= {name: value for name, value in optional.items() if rng.random() < chance}
    if rng.random() < 1.5 * chance:
        fields |= _replanning(rng, kind, n, m)
    if kind == "gqap":
        fields |= _loads(rng, n, m, chance)
    return fields


def _replanning(rng, kind, n, m):
    distinct = kind == "qap" and rng.random() < 0.8
    places = rng.sample(range(m), n) if distinct else rng.choices(range(m), k=n)
    fields = {"current": [None if rng.random() < 0.15 else place for place in places]}
    if rng.random() < 0.6:
        fields["max_relocations"] = rng.randint(0, n)
    if rng.random() < 0.5:
        each = [rng.randint(0, 12) for _ in range(n)]
        fields["relocation_cost"] = rng.choice([rng.randint(1, 9), 2.5, each])
    return fields


def _loads(rng, n, m, chance):
    resources = range(rng.randint(2, 3) if rng.random() < chance else 1)
    unit = rng.choice([1, 1, 0.25])
    sizes = [[unit * rng.randint(0, 5) for _ in resources] for _ in range(n)]
    means = [sum(column) / m for column in zip(*sizes, strict=True)]

    def limits(low, high):
        return [[round(4 * mean * rng.uniform(low, high)) / 4 for mean in means] for _ in range(m)]

    fields = {"sizes": sizes, "capacities": limits(1.1, 2.6)}
    if rng.random() < chance:
        fields["minimums"] = limits(0, 0.7)
    if len(resources) == 1:
        return {name: [row[0] for row in rows] for name, rows in fields.items()}
    return fields


def relocated(fields, p):
    """The facilities that assignment `p` takes from their current location."""
    return [i for i, place in enumerate(fields.get("current", [])) if place not in (None, p[i])]


def objective(fields, p):
    pairs = list(itertools.product(range(len(p)), repeat=2))
    value = 0
    for term in [fields, *fields.get("extra_terms", [])]:
        value += sum(term["flow"][i][j] * term["distance"][p[i]][p[j]] for i, j in pairs)
    if "linear" in fields:
        value += sum(row[place] for row, place in zip(fields["linear"], p, strict=True))
    price = fields.get("relocation_cost", 0)
    paid = sum(price[i] if isinstance(price, list) else price for i in relocated(fields, p))
    return value - paid if fields.get("maximize") else value + paid


def is_feasible(fields, p):
    def gaps(i, j):
        return fields["distance"][p[i]][p[j]], fields["distance"][p[j]][p[i]]

    return (
        (fields["type"] != "qap" or len(set(p)) == len(p))
        and all(p[i] == place for i, place in fields.get("fixed", []))
        and all(p[i] != place for i, place in fields.get("forbidden", []))
        and all(len({p[i] for i in group}) == 1 for group in fields.get("together", []))
        and all(len({p[i] for i in group}) == len(group) for group in fields.get("apart", []))
        and all(min(gaps(i, j)) >= least for i, j, least in fields.get("min_distance", []))
        and all(max(gaps(i, j)) <= most for i, j, most in fields.get("max_distance", []))
        and len(relocated(fields, p)) <= fields.get("max_relocations", len(p))
        and (fields["type"] != "gqap" or _loads_fit(fields, p))
    )


def _loads_fit(fields, p):
    def amount(name, index, resource):
        row = fields[name][index]
        return row[resource] if isinstance(row, list) else row

    first = fields["sizes"][0]
    resources = range(len(first) if isinstance(first, list) else 1)
    for place, resource in itertools.product(range(len(fields["distance"])), resources):
        load = sum(amount("sizes", i, resource) for i in range(len(p)) if p[i] == place)
        least = amount("minimums", place, resource) if "minimums" in fields else 0
        if not least <= load <= amount("capacities", place, resource):
            return False
    return True


def assignments(fields):
    """Every assignment of the problem's type, feasible or not."""
    n = len(fields["flow"])
    places = range(len(fields["distance"]))
    if fields["type"] == "qap":
        return list(itertools.permutations(places, n))
    return list(itertools.product(places, repeat=n))


def optimum(fields):
    """The best objective of a feasible assignment, or None if there is none."""
    values = [objective(fields, p) for p in assignments(fields) if is_feasible(fields, p)]
    return (max if fields.get("maximize") else min)(values, default=None)

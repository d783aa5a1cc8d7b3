"""Renumbers and checks problems with rules, without any of the solver's code."""

import json
from typing import Any

import numpy as np

Fields = dict[str, Any]


def checked_objective(fields: Fields, solution: Any) -> int:
    """The objective of a solution. Raises `AssertionError` if it breaks a rule."""
    place = np.asarray(solution)
    span = fields["distance"][np.ix_(place, place)]
    kept = {
        "locations": len(place) == len(fields["flow"]) and place.min() >= 0,
        "one to a location": fields["type"] != "qap" or len(set(place)) == len(place),
        "together": all(len(set(place[group])) == 1 for group in fields.get("together", [])),
        "apart": all(len(set(place[group])) == len(group) for group in fields.get("apart", [])),
        "min_distance": all(
            min(span[i, j], span[j, i]) >= least for i, j, least in fields.get("min_distance", [])
        ),
        "max_distance": all(
            max(span[i, j], span[j, i]) <= most for i, j, most in fields.get("max_distance", [])
        ),
        "capacities": all(
            np.all(fields["sizes"][place == l].sum(axis=0) <= capacity)
            for l, capacity in enumerate(fields.get("capacities", []))
        ),
        "max_relocations": "current" not in fields
        or np.count_nonzero(place != fields["current"]) <= fields["max_relocations"],
    }
    if broken := [name for name, holds in kept.items() if not holds]:
        raise AssertionError(f"the solution breaks {', '.join(broken)}")
    linear = fields["linear"][np.arange(len(place)), place].sum() if "linear" in fields else 0
    return int((fields["flow"] * span).sum() + linear)


class Renumbered:
    """A problem with its facilities and locations in a random order, as the JSON in `text`."""

    def __init__(self, fields: Fields, seed: int) -> None:
        rng = np.random.default_rng(seed)
        old = rng.permutation(len(fields["flow"]))
        self._original = fields
        self._new = np.argsort(old)
        self._places = rng.permutation(len(fields["distance"]))
        axes = {
            "flow": (old, old),
            "distance": (self._places, self._places),
            "linear": (old, self._places),
            "sizes": (old,),
            "capacities": (self._places,),
            "coordinates": (self._places,),
        }
        copy = dict(fields)
        for name, value in fields.items():
            if name in axes:
                copy[name] = value[np.ix_(*axes[name])]
            elif name in ("together", "apart"):
                copy[name] = sorted(sorted(self._new[group]) for group in value)
            elif name in ("min_distance", "max_distance"):
                copy[name] = [[self._new[i], self._new[j], amount] for i, j, amount in value]
            elif name == "current":
                copy[name] = np.argsort(self._places)[value[old]]
        self.text = json.dumps(copy, default=lambda value: value.tolist())

    def objective(self, solution: Any) -> int:
        """Checks a solution of the copy against the original problem, and gives its objective."""
        return checked_objective(self._original, self._places[solution][self._new])

"""Seat 22 wedding guests at four tables, with households together and feuds apart.

guests.csv gives each guest's household, and the circle from which the couple knows them. Two guests
of one circle at one table score a point. feuds.csv lists the pairs who must not share a table.
"""

import csv
from collections import defaultdict
from itertools import combinations
from pathlib import Path

from quassign import solve

TABLES = ["Window", "Garden", "Hearth", "Stage"]


def rows(name: str) -> list[list[str]]:
    with Path(__file__).with_name(name).open(newline="", encoding="utf-8") as file:
        return list(csv.reader(file))[1:]


guests = rows("guests.csv")
households = defaultdict(list)
circles = defaultdict(list)
for guest, household, circle in guests:
    households[household].append(guest)
    circles[circle].append(guest)
friends = [(a, b, 1) for members in circles.values() for a, b in combinations(members, 2)]

result = solve(
    {
        "type": "gqap",
        "maximize": True,
        "facilities": [guest for guest, _, _ in guests],
        "locations": TABLES,
        "flow": {"edges": friends},
        "distance": {"groups": len(TABLES)},
        "sizes": 1,
        "capacities": 7,
        "minimums": 5,  # so that no table looks deserted
        "together": [members for members in households.values() if len(members) > 1],
        "apart": rows("feuds.csv"),
    },
    seed=1,
    notice=print,
)

print(f"Pairs of one circle at one table: {result.objective} of {len(friends)}\n")
for table in TABLES:
    seated = [guest for guest, place in (result.labelled or {}).items() if place == table]
    print(f"{table}: {', '.join(seated)}")

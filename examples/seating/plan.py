"""Seat 24 wedding guests at four tables of six, so that the most wishes come true.

wishes.csv scores the pairs who would like to share a table; a negative score keeps two apart.
"""

import csv
from pathlib import Path

from quassign import solve

TABLES = ["Window", "Garden", "Hearth", "Stage"]

with Path(__file__).with_name("wishes.csv").open(newline="", encoding="utf-8") as file:
    wishes = [(row["from"], row["to"], int(row["score"])) for row in csv.DictReader(file)]

result = solve(
    {
        "type": "gqap",
        "maximize": True,
        "flow": {"edges": wishes},
        "locations": TABLES,
        # A score counts only where both guests are in the same group.
        "distance": {"groups": len(TABLES)},
        "sizes": 1,
        "capacities": 6,
        "fixed": [("Bride", "Window")],
        "forbidden": [("Grandma", "Stage"), ("Grandpa", "Stage")],  # too loud
    },
    seed=1,
    notice=print,
)

possible = sum(score for _, _, score in wishes if score > 0)
print(f"Score: {result.objective}, where all wishes together make {possible}\n")
for table in TABLES:
    guests = [guest for guest, place in (result.labelled or {}).items() if place == table]
    print(f"{table}: {', '.join(guests)}")

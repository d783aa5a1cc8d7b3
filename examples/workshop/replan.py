"""Replan the joinery of layout.py: what does it get for moving only a few of its work areas?

Dust spoils the finish, so the sander must stand well away from the paint shop. Wet parts cannot
travel far, so the drying room must adjoin it, which today it does not. rules.csv states the same
rules for the command.
"""

import csv
from pathlib import Path

from quassign import evaluate, solve, tradeoff


def rows(name: str) -> list[list[str]]:
    with Path(__file__).with_name(name).open(newline="", encoding="utf-8") as file:
        return list(csv.reader(file))[1:]


bays = {bay: (int(x), int(y)) for bay, x, y in rows("bays.csv")}
today = dict(rows("today.csv"))
problem = {
    "type": "qap",
    "flow": {"edges": [(source, sink, int(trips)) for source, sink, trips in rows("trips.csv")]},
    "locations": list(bays),
    "distance": {"coordinates": list(bays.values()), "metric": "manhattan"},
    "fixed": [("Goods in", "A1"), ("Goods out", "C1")],
    "forbidden": [("Paint", bay) for bay in ("B2", "B3", "B4")],
    "min_distance": [("Paint", "Sander", 16)],
    "max_distance": [("Paint", "Drying", 9)],
    "current": today,
}

now = evaluate(problem, today)
print(f"Metres a week today: {now.objective}")
for violation in now.violations:
    print(f"Broken today: {violation}")

print("\nMoves  Metres a week")
for row in tradeoff(problem, range(1, 9), seed=1, time_limit=16, notice=print).rows:
    print(f"{row.max_relocations:5}  {row.objective}")

result = solve(problem | {"max_relocations": 4}, seed=1, notice=print)
print(f"\nWith four moves, {result.objective} metres:")
for move in result.model_dump(by_alias=True)["relocations"]:
    print(f"{move['facility']}: {move['from']} to {move['to']}")

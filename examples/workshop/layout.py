"""Lay out a joinery: 13 work areas on 15 bays, so that the trolley travels least.

trips.csv counts a week's trips between the areas, bays.csv places the bays in metres, and
today.csv is the present layout. Run with a file name, such as layout.png, to get a picture too.
"""

import csv
import sys
from pathlib import Path

from quassign import Result, evaluate, parse_problem, solve


def rows(name: str) -> list[list[str]]:
    with Path(__file__).with_name(name).open(newline="", encoding="utf-8") as file:
        return list(csv.reader(file))[1:]


bays = {bay: (int(x), int(y)) for bay, x, y in rows("bays.csv")}
problem = parse_problem(
    {
        "type": "qap",
        "flow": {
            "edges": [(source, sink, int(trips)) for source, sink, trips in rows("trips.csv")]
        },
        "locations": list(bays),
        # The trolley keeps to the aisles.
        "distance": {"coordinates": list(bays.values()), "metric": "manhattan"},
        # The gates are at A1 and C1, and the paint shop needs an outside wall for its extractor.
        "fixed": [("Goods in", "A1"), ("Goods out", "C1")],
        "forbidden": [("Paint", bay) for bay in ("B2", "B3", "B4")],
    }
)
today = dict(rows("today.csv"))

history: list[Result] = []
result = solve(problem, initial=today, seed=1, progress=history.append, notice=print)

print(f"Metres a week: {result.initial_objective} today, {result.objective} after the move\n")
for area, bay in (result.labelled or {}).items():
    print(f"{area:13} {bay}  {'stays' if today[area] == bay else f'from {today[area]}'}")

costliest = evaluate(problem, result.assignment).dearest_pairs[0]
pair = " and ".join(costliest.facilities)
print(f"\nThe most travel that is left: {pair}, {costliest.cost} metres")

if len(sys.argv) > 1:
    from quassign.plots import save_plot

    save_plot(problem, result, history, sys.argv[1])

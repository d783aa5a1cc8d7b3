"""Give a morning's 12 flights six gates along a pier, so that the passengers walk least.

flights.csv says when each flight is at its gate, and how many of its passengers walk to or from the
hall. transfers.csv counts those who change flights. Flights that overlap must be apart.
"""

import csv
from datetime import datetime, timedelta
from itertools import combinations
from pathlib import Path

from quassign import solve

METRES_FROM_HALL = {"G1": 60, "G2": 120, "G3": 180, "G4": 240, "G5": 300, "G6": 360}
NARROW_GATES = ["G1", "G2", "G4"]
CLEARING = timedelta(minutes=15)  # between one flight and the next at a gate


def rows(name: str) -> list[dict[str, str]]:
    with Path(__file__).with_name(name).open(newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def is_gone_before(first: dict[str, str], second: dict[str, str]) -> bool:
    leaves = datetime.strptime(first["leaves"], "%H:%M")
    return leaves + CLEARING <= datetime.strptime(second["arrives"], "%H:%M")


flights = {row["flight"]: row for row in rows("flights.csv")}
overlaps = [
    (a, b)
    for a, b in combinations(flights, 2)
    if not (is_gone_before(flights[a], flights[b]) or is_gone_before(flights[b], flights[a]))
]
transfers = [(row["from"], row["to"], int(row["passengers"])) for row in rows("transfers.csv")]
wide = [name for name, flight in flights.items() if flight["body"] == "wide"]

result = solve(
    {
        "type": "qsap",
        "facilities": list(flights),
        "locations": list(METRES_FROM_HALL),
        "flow": {"edges": transfers},
        "distance": {
            "coordinates": [(metres, 0) for metres in METRES_FROM_HALL.values()],
            "metric": "manhattan",
        },
        "linear": [
            [int(flight["passengers"]) * metres for metres in METRES_FROM_HALL.values()]
            for flight in flights.values()
        ],
        "apart": overlaps,
        "forbidden": [(name, gate) for name in wide for gate in NARROW_GATES],
    },
    seed=1,
    notice=print,
)

print(f"Metres walked: {result.objective}, with {len(overlaps)} pairs of flights apart\n")
for name, gate in sorted((result.labelled or {}).items(), key=lambda pair: pair[::-1]):
    print(f"{gate}  {name}  {flights[name]['arrives']} to {flights[name]['leaves']}")

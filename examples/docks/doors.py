"""Give 10 inbound and 12 outbound trucks their doors, so that the forklifts drive least.

pallets.csv has a row for each inbound truck and a column for each outbound one. This is solved
here; given the URL of a running service, such as http://127.0.0.1:8000, it is solved there.
"""

import sys
from pathlib import Path

import numpy as np

from quassign import Client, solve

DOCK_WIDTH = 30  # metres
DOOR_SPACING = 4  # metres

pallets = np.loadtxt(Path(__file__).with_name("pallets.csv"), delimiter=",")
inbound_doors, outbound_doors = (DOOR_SPACING * np.arange(count) for count in pallets.shape)
metres = DOCK_WIDTH + np.abs(inbound_doors[:, None] - outbound_doors)
problem = {"type": "bap", "flow": pallets, "distance": metres}

if len(sys.argv) > 1:
    with Client(sys.argv[1]) as client:
        result = client.solve(problem, seed=1, stall_time=1)
else:
    result = solve(problem, seed=1, stall_time=1, notice=print)

print(f"Metres with a pallet: {result.objective}; doors at random give {result.average:.0f}\n")
print("Door of each inbound truck: ", *result.assignment)
print("Door of each outbound truck:", *(result.second_assignment or []))

"""Maps the processes of a simulation to the cores of a cluster, and writes an Open MPI rank file.

Each of 512 processes owns one box of an 8×8×8 domain, and exchanges a face with each neighbour.
A message costs 1 within a node, 10 within a rack, and 100 between racks. The file is written to the
path that is given, or to ranks.txt; use it as `mpirun --rankfile ranks.txt`.
"""

import sys
from pathlib import Path

import numpy as np

from quassign import evaluate, solve

SIDE = 8
CORES_A_NODE = 16
NODES_A_RACK = 8
RACKS = 4

boxes = np.arange(SIDE**3).reshape(SIDE, SIDE, SIDE)
messages = [
    [rank, neighbour, 1]
    for layers in (boxes, boxes.swapaxes(0, 1), boxes.swapaxes(0, 2))
    for rank, neighbour in zip(layers[:-1].flat, layers[1:].flat, strict=True)
]
problem = {
    "type": "qap",
    "flow": {"edges": messages, "symmetric": True},
    "distance": {"hierarchy": [CORES_A_NODE, NODES_A_RACK, RACKS], "costs": [1, 10, 100]},
}

in_order = evaluate(problem, list(range(boxes.size)))
result = solve(problem, seed=1, time_limit=2, notice=print)

lines = [
    f"rank {rank}=node{core // CORES_A_NODE} slot={core % CORES_A_NODE}\n"
    for rank, core in enumerate(result.assignment)
]
path = Path(sys.argv[1] if len(sys.argv) > 1 else "ranks.txt")
path.write_text("".join(lines))
print(f"Cost of the messages: {in_order.objective} with ranks in order, {result.objective} mapped")
print(f"Wrote {len(lines)} ranks to {path}")

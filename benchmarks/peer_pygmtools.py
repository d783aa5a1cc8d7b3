"""pygmtools as a peer that maximises the overlap of two graphs: peer_pygmtools.py FILE SEED.

It runs graduated assignment, `gamgm`, which takes adjacency matrices. The library's classic solvers
for two graphs take an affinity matrix of n⁴ cells, which no memory holds at these sizes.
"""

import sys

import numpy as np

# Iterations at each temperature. The last is the library's default; the others answer sooner.
_EFFORTS = (1, 10, 100)


def main(file: str, seed: str) -> None:
    import pygmtools  # only the interpreter of the peer has it

    numbers = np.fromfile(file, sep=" ")
    size = int(numbers[0])
    graphs = numbers[1:].reshape(2, size, size)
    no_node_affinity = np.zeros((2, 2, size, size))
    np.random.seed(int(seed))
    print("start", flush=True)
    for effort in _EFFORTS:
        matchings = pygmtools.gamgm(graphs, no_node_affinity, max_iter=effort)
        print(*matchings[0, 1].argmax(axis=1) + 1, flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])

"""pygmtools as a peer that maximises the overlap of two graphs: peer_pygmtools.py FILE SEED.

It runs graduated assignment, `gamgm`, which takes adjacency matrices. The library's classic solvers
for two graphs take an affinity matrix of n⁴ cells, which no memory holds at these sizes.
"""

import sys

import numpy as np

# The defaults come last, as they are slow: a fast cooling, and few iterations, answer sooner.
_EFFORTS = ({"max_iter": 1, "sk_gamma": 0.3}, {"max_iter": 1}, {"max_iter": 10}, {})


def main(file: str, seed: str) -> None:
    import pygmtools  # only the interpreter of the peer has it

    numbers = np.fromfile(file, sep=" ")
    size = int(numbers[0])
    graphs = numbers[1:].reshape(2, size, size)
    no_node_affinity = np.zeros((2, 2, size, size))
    pygmtools.hungarian(np.eye(2))  # loads the backend before the clock starts
    np.random.seed(int(seed))
    print("start", flush=True)
    for effort in _EFFORTS:
        matchings = pygmtools.gamgm(graphs, no_node_affinity, **effort)
        print(*matchings[0, 1].argmax(axis=1) + 1, flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])

"""Another build of Quassign as a peer, on one thread: PYTHON peer_quassign.py FILE SECONDS SEED.

PYTHON is the interpreter of the environment that holds that build.
"""

import sys


def main(file: str, seconds: str, seed: str) -> None:
    print("self-timed", flush=True)
    # Imported only now, as loading may outlast a short limit. Every build has `solver_core`.
    from solver_core import read_problem, solve

    problem = read_problem(file)
    result = solve(problem, time_limit=float(seconds), seed=int(seed), threads=1, agreement=None)
    print(*(location + 1 for location in result.assignment), flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])

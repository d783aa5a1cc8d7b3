"""SciPy's quadratic_assignment as a peer, restarted: peer_scipy.py faq|2opt FILE SECONDS SEED."""

import sys
import time

import numpy as np
from scipy.optimize import quadratic_assignment


def main(method: str, file: str, seconds: str, seed: str) -> None:
    numbers = np.fromfile(file, sep=" ")
    flow, distance = numbers[1:].reshape(2, int(numbers[0]), -1)
    print("start", flush=True)
    began = time.perf_counter()
    best = np.inf
    options = {"rng": np.random.default_rng(int(seed))}
    if method == "faq":
        options["maxiter"] = 1  # a first answer, which also shows how many steps there is time for
    while True:
        before = time.perf_counter()
        result = quadratic_assignment(flow, distance, method, options)
        if result.fun < best:
            best = result.fun
            print(*result.col_ind + 1, flush=True)
        if method == "faq":
            now = time.perf_counter()
            step = (now - before) / (result.nit + 0.5)
            options["maxiter"] = max(1, min(30, int(0.8 * (began + float(seconds) - now) / step)))
            options["P0"] = "randomized" if "P0" in options else "barycenter"


if __name__ == "__main__":
    main(*sys.argv[1:])

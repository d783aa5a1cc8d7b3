import numpy  # noqa: F401 (loads BLAS)
from threadpoolctl import threadpool_info, threadpool_limits

from solver_core.driver.blas import serial_blas


def blas_threads():
    return {pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"}


def test_the_last_of_two_overlapping_runs_gives_blas_its_threads_back():
    with threadpool_limits(2, "blas"):
        first = serial_blas()
        first.__enter__()
        with serial_blas():
            first.__exit__(None, None, None)
            assert blas_threads() == {1}
        assert blas_threads() == {2}

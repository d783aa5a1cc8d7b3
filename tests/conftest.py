import gc
import os
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")

# Compiling makes millions of objects and little garbage. By default, a tenth of it is sweeping.
gc.set_threshold(100_000)

# The longest files go first, so that two workers end together. The first compiles most kernels;
# the next three need others, so the second worker does not wait for it.
FIRST_FILES = [
    "tests/solver_core/search/test_contract.py",
    "tests/solver_core/search/test_rules.py",
    "tests/solver_core/families/qap/test_swap_table.py",
    "tests/solver_core/families/bilinear/test_searches.py",
    "tests/service/api/test_openapi.py",
]


def pytest_collection_modifyitems(items):
    ranks = {file: rank for rank, file in enumerate(FIRST_FILES)}
    items.sort(key=lambda item: ranks.get(item.nodeid.partition("::")[0], len(ranks)))


def pytest_collection_finish():
    gc.freeze()  # the modules and the tests stay to the end, so no sweep need visit them


@pytest.fixture(scope="session")
def instances():
    """The folder of public instance sets."""
    folder = os.environ.get("QUASSIGN_INSTANCES")
    if not folder:
        pytest.skip("set QUASSIGN_INSTANCES to the folder of public instances to run this")
    return Path(folder)

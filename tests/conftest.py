import gc
import os
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")

# Compiling makes millions of objects and little garbage. By default, a tenth of it is sweeping.
gc.set_threshold(100_000)


def pytest_collection_finish():
    gc.freeze()  # the modules and the tests stay to the end, so no sweep need visit them


@pytest.fixture(scope="session")
def instances():
    """The folder of public instance sets."""
    folder = os.environ.get("QUASSIGN_INSTANCES")
    if not folder:
        pytest.skip("set QUASSIGN_INSTANCES to the folder of public instances to run this")
    return Path(folder)

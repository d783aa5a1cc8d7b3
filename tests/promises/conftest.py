import pytest

from tests.support.rig import Rig


@pytest.fixture(scope="package")
def service_url():
    with Rig() as rig:
        yield rig.serve(threads=1).url


@pytest.fixture(scope="module")
def rig():
    with Rig() as rig:
        yield rig

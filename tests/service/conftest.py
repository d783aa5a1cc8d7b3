import pytest

from tests.support.rig import Api, Rig


@pytest.fixture(scope="session")
def system():
    """`quassign serve` without keys, with two one-thread workers that have loaded their kernels."""
    with Rig() as rig:
        serve = rig.serve(workers=2, threads=1)
        serve.api.await_idle(2)
        yield serve


@pytest.fixture(scope="session")
def service_url(system):
    return system.url


@pytest.fixture
def api(system):
    """HTTP to the shared system. Jobs that the test leaves unfinished are cancelled."""
    with Api(system.url) as api:
        yield api
        for status in ("queued", "running"):
            for job in api.get("/v1/jobs", params={"status": status}).json()["jobs"]:
                api.post(f"/v1/jobs/{job['id']}/cancel")


@pytest.fixture
def rig():
    """Starts other systems for one test: `rig.serve(api_keys="a", workers=0).url`."""
    with Rig() as rig:
        yield rig

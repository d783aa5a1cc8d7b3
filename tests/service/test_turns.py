"""Keys take turns, and priorities order the jobs of one key, with a real worker."""

import pytest

from quassign import Client, InputError
from service.cli import main
from tests.support.rig import Api, Rig, random_qap

PROBLEM = random_qap(6)


def test_a_backlog_does_not_hold_up_another_key_or_an_urgent_job(capsys):
    with Rig() as rig:
        redis_url = rig.redis().url
        url = rig.serve(redis_url=redis_url, workers=0, api_keys="busy,other").url
        with Client(url, "busy") as busy, Client(url, "other") as other:
            low = busy.submit(PROBLEM, priority="low", max_cycles=1)
            normal = busy.submit(PROBLEM, max_cycles=1)
            high = busy.submit(PROBLEM, priority="high", idempotency_key="once", max_cycles=1)
            guest = other.submit(PROBLEM, priority="low", max_cycles=1)
            turns = [(busy, high), (other, guest), (busy, normal), (busy, low)]
            assert [client.job(job.id).queue_position for client, job in turns] == [1, 1, 2, 3]
            assert main(["jobs", "show", low.id, "--url", url, "--api-key", "busy"]) == 0
            assert "number 3 of your queued jobs" in capsys.readouterr().out
            with Api(url, "busy") as api:
                assert "quassign_shards_in_demand 4.0" in api.get("/metrics").text
                refused = api.post("/v1/jobs", json={"problem": PROBLEM, "priority": "urgent"})
            assert (refused.status_code, refused.json()["field"]) == (422, "priority")
            with pytest.raises(InputError, match="Idempotency-Key"):
                busy.submit(PROBLEM, idempotency_key="once", max_cycles=1)

            rig.worker(redis_url=redis_url)
            ended = [client.wait(job.id, 300) for client, job in turns]
    assert ended == sorted(ended, key=lambda job: job.started_at)
    assert {(job.status, job.queue_position) for job in ended} == {("succeeded", None)}

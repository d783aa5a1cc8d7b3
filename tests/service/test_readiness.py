"""The service on an operator's own server: failover, narrow users, and the checks at the start."""

import pytest
from redis import Redis

from service.settings import Settings
from tests.support.failover import FailoverPair
from tests.support.rig import QUASSIGN, free_port, qap_objective, random_qap, until
from workers.store import Store
from workers.store.checks import UnusableServerError, check_facts, check_url

SMALL = random_qap(5)
SERVICE_LINK = "tcp://127.0.0.1:80"


def refusal(rig, command, url):
    process = rig.run([*QUASSIGN, command], redis_url=url, port=0)
    assert process.popen.wait(120) == 2
    assert "Traceback" not in process.output
    assert "secret" not in process.output
    return process.output


def user_url(server, *rules):
    with Redis.from_url(server.url) as redis:
        redis.execute_command("ACL", "SETUSER", "narrow", "on", ">secret", "~*", "+@all", *rules)
    return server.url.replace("//", "//narrow:secret@")


def test_jobs_streams_and_idle_workers_carry_on_through_failovers(rig):
    with FailoverPair(rig) as pair:
        api = rig.serve(redis_url=pair.url, threads=1).api
        problem = random_qap(30)
        running = api.submit(problem, time_limit=5, agreement=None)
        api.searching(running)
        with api.stream("GET", f"/v1/jobs/{running}/events") as stream:
            pair.fail_over()
            waiting = api.submit(SMALL)
            assert "event: end" in stream.iter_lines()
        result = api.ended(running)["result"]
        assert result["objective"] == qap_objective(problem, result["assignment"])
        assert {api.ended(job)["status"] for job in (running, waiting)} == {"succeeded"}

        api.await_idle()
        pair.fail_over()
        assert api.ended(api.submit(SMALL))["status"] == "succeeded"


def test_a_stream_leaves_an_old_primary_that_hears_no_more_news(rig):
    with FailoverPair(rig) as pair:
        api = rig.serve(redis_url=pair.url, workers=0).api
        other = rig.serve(redis_url=pair.replica.url, workers=0).api
        job_id = api.submit(SMALL)
        with api.stream("GET", f"/v1/jobs/{job_id}/events") as stream:
            pair.fail_over()
            with Redis.from_url(pair.primary.url) as primary:
                primary.execute_command("ACL", "SETUSER", "default", "-psync", "-sync")
                primary.client_kill_filter(_type="replica")
            other.post(f"/v1/jobs/{job_id}/cancel").raise_for_status()
            assert "event: end" in stream.iter_lines()


def test_the_service_is_ready_only_while_the_store_takes_writes_or_is_full(rig):
    with FailoverPair(rig) as pair:
        api = rig.serve(redis_url=pair.url, workers=0).api
        pair.swap_roles()
        assert (api.get("/readyz").status_code, api.get("/healthz").status_code) == (503, 200)
        pair.move_address()
        assert api.get("/readyz").status_code == 200
        with Redis.from_url(pair.primary.url) as redis:
            redis.config_set("min-replicas-to-write", 2)
            assert api.get("/readyz").status_code == 503
            redis.config_set("min-replicas-to-write", 0)
            redis.config_set("maxmemory", 1)
            assert api.get("/readyz").status_code == 200


def test_a_user_without_info_runs_jobs_and_keeps_the_memory_limit(rig):
    server = rig.redis()
    url = user_url(server, "-@dangerous")
    api = rig.serve(redis_url=url, threads=1).api
    assert api.ended(api.submit(SMALL))["status"] == "succeeded"
    assert "quassign_store_memory_bytes" in api.get("/metrics").text
    tight = rig.serve(redis_url=url, workers=0, max_store_bytes=1000).api
    assert tight.post("/v1/jobs", json={"problem": SMALL}).status_code == 503

    user_url(server, "-@dangerous", "-memory")
    assert Store(url).fleet.memory() is None
    assert api.ended(api.submit(SMALL))["status"] == "succeeded"
    assert "quassign_store_up 1.0" in api.get("/metrics").text


@pytest.mark.parametrize("option", ["decode_responses=True", "ssl=false", "colour=red"])
def test_a_url_that_cannot_work_is_refused_by_its_option(rig, option):
    url = f"unix://:secret@{rig.folder}/absent?db=1&{option}"
    assert option.partition("=")[0] in refusal(rig, "worker", url)


@pytest.mark.parametrize(
    "rest", ["127.0.0.1/jobs", "127.0.0.1/1/2", "127.0.0.1/-1", ":secret/secret@127.0.0.1"]
)
@pytest.mark.parametrize("scheme", ["redis", "rediss"])
def test_a_database_that_is_no_number_is_refused(scheme, rest):
    with pytest.raises(ValueError, match="database must be a number") as refused:
        check_url(f"{scheme}://{rest}")
    assert "secret" not in str(refused.value)


@pytest.mark.parametrize("path", ["", "/", "/12", "/3/"])
def test_a_database_that_is_a_number_or_left_out_is_accepted(path):
    url = f"redis://127.0.0.1{path}"
    assert Settings(redis_url=url).redis_url == url


def test_the_options_that_redis_py_takes_are_accepted():
    url = "rediss://127.0.0.1/1?ssl_cert_reqs=none&socket_keepalive=true&max_connections=50"
    assert Settings(redis_url=url).redis_url == url


def test_a_cluster_is_refused_with_or_without_info(rig):
    server = rig.redis("--cluster-enabled", "yes", "--cluster-port", str(free_port()))
    assert "cluster" in refusal(rig, "serve", server.url)
    assert "cluster" in refusal(rig, "worker", user_url(server, "-info"))


def test_a_wrong_password_or_database_and_a_ban_on_scripts_are_refused(rig):
    server = rig.redis()
    url = user_url(server, "-@scripting")
    assert "eval" in refusal(rig, "worker", url)
    assert "password" in refusal(rig, "worker", url.replace("secret", "secret2"))
    assert "database" in refusal(rig, "worker", f"{server.url}/99")


@pytest.mark.parametrize("version", ["5.0.14", "6.0.20"])
def test_an_old_server_is_refused_by_its_version(version):
    with pytest.raises(UnusableServerError, match=version):
        check_facts({"redis_version": version})


def test_settings_that_can_lose_jobs_are_warned_of(rig):
    risky = rig.redis("--maxmemory-policy", "allkeys-lru", "--appendonly", "no")
    output = rig.serve(redis_url=risky.url, workers=0).output
    assert "allkeys-lru" in output
    assert "no append-only file" in output
    assert "the Redis server" not in rig.serve(redis_url=rig.redis().url, workers=0).output


def test_a_service_link_and_the_apis_settings_do_not_trouble_workers(rig, monkeypatch):
    url = rig.redis().url
    rig.run([*QUASSIGN, "serve", "--port", "0"], redis_url=url, port=SERVICE_LINK, preload="none")
    rig.worker(redis_url=url, port=SERVICE_LINK, max_shards="many", preload="none")
    fleet = Store(url).fleet
    until(lambda: fleet.load().workers == 2)
    monkeypatch.setenv("QUASSIGN_PORT", SERVICE_LINK)
    assert Settings().port == 8000

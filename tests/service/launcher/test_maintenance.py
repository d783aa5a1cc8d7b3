"""Damage to the embedded store and to workers, and what mends or explains it."""

import os
import shutil
import signal
from pathlib import Path

import pytest
from redis import Redis

from service.launcher import journal
from service.launcher.embedded import running_store
from tests.support.rig import QUASSIGN, random_qap, until

RELEASED = Path(__file__).parents[2] / "promises" / "released" / "data"
COMMANDS = "appendonlydir/appendonly.aof.1.incr.aof"


@pytest.fixture
def folder(rig):
    return shutil.copytree(RELEASED, rig.folder / "released")


def store(rig, folder, *arguments):
    process = rig.run([*QUASSIGN, "store", *arguments, "--data-dir", str(folder)])
    status = process.popen.wait(120)
    assert "Traceback" not in process.output
    return status, process.output


def serve_alone(rig, folder):
    return rig.serve(data_dir=folder, workers=0, retention_days=36_500)


def job_ids(serve):
    return {job["id"] for job in serve.api.get("/v1/jobs").json()["jobs"]}


def test_a_write_cut_short_at_any_byte_is_not_damage(tmp_path):
    whole = b"*2\r\n$3\r\nDEL\r\n$1\r\n\0\r\n"
    transaction = b"*1\r\n$5\r\nMULTI\r\n" + whole + b"*1\r\n$4\r\nEXEC\r\n"
    for length in range(len(transaction)):
        for zeros in (0, 50):
            contents = whole + transaction[:length] + bytes(zeros)
            (tmp_path / "file").write_bytes(contents)
            assert journal.scan(tmp_path / "file") == (len(whole), len(contents), False)


def test_zeros_need_no_hand_and_repair_keeps_a_copy_and_names_what_it_drops(rig, folder):
    with (folder / COMMANDS).open("ab") as file:
        file.write(b"*3\r\n$3\r\nSE" + bytes(4096))
    serve = serve_alone(rig, folder)
    before = job_ids(serve)
    assert before
    sound = (folder / COMMANDS).stat().st_size
    lost = serve.api.submit(random_qap(5))
    serve.stop()
    damaged = bytearray((folder / COMMANDS).read_bytes())
    damaged[sound : sound + 40] = bytes(40)
    (folder / COMMANDS).write_bytes(damaged)

    status, output = store(rig, folder, "check")
    assert (status, "quassign store repair" in output) == (1, True)
    status, output = store(rig, folder, "repair")
    assert (status, f"job {lost} lost changes" in output) == (0, True)
    (kept,) = folder.glob("before-repair-*")
    assert (kept / COMMANDS).read_bytes() == damaged
    serve.start()
    assert job_ids(serve) == before
    assert store(rig, folder, "check") == (0, f"The store is sound. It holds {len(before)} jobs.\n")
    assert "in use" in store(rig, folder, "repair")[1]


def test_repair_leaves_a_damaged_base_file_alone(rig, folder):
    (base,) = folder.glob("*/*.rdb")
    base.write_bytes(base.read_bytes()[:30] + bytes(59))
    status, output = store(rig, folder, "repair")
    assert (status, "restore a backup" in output) == (1, True)
    assert (folder / COMMANDS).read_bytes() == (RELEASED / COMMANDS).read_bytes()


def test_a_backup_taken_during_a_rewrite_restores_every_job(rig, folder):
    serve = serve_alone(rig, folder)
    with Redis.from_url(running_store(folder)) as redis:
        redis.config_set("rdb-key-save-delay", 60_000_000)  # microseconds; holds the rewrite open
        redis.bgrewriteaof()
        serve.api.submit(random_qap(5))
        assert store(rig, folder, "backup", str(rig.folder / "backup"))[0] == 0
        assert redis.info("persistence")["aof_rewrite_in_progress"]
    assert job_ids(serve_alone(rig, rig.folder / "backup")) == job_ids(serve)
    assert store(rig, folder, "backup", str(rig.folder / "backup"))[0] == 2


def test_workers_that_keep_dying_say_why(rig):
    # With an empty cache, a worker is still compiling when it is killed.
    serve = rig.serve(cache_dir=rig.folder / "kernels")
    job_id = serve.api.submit(random_qap(30))

    def deaths():
        return serve.api.get("/v1/workers").json()["deaths"]

    for count in (1, 2):
        (worker,) = until(serve.api.workers)
        os.kill(worker["pid"], signal.SIGKILL)
        until(lambda count=count: len(deaths()) == count)
    last = deaths()[0]
    assert (last["pid"], last["in_a_row"]) == (worker["pid"], 2)
    assert "SIGKILL" in last["cause"]
    assert serve.api.job(job_id)["notice"].endswith(f"the last ended with {last['cause']}")
    assert last["cause"] + "; 2 in a row" in serve.output

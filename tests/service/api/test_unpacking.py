"""What a few bytes can stand for is refused before it is built, or built two at a time."""

import io
import threading
import tracemalloc

import anyio
import numpy as np
import pytest
import scipy.sparse  # noqa: F401 (loaded now, so that it does not count as memory spent)
from starlette.datastructures import FormData, UploadFile

from service.api import problems, uploads
from service.api.backend import Backend
from service.settings import Settings
from solver_core.model.errors import TooLargeError
from solver_core.model.parsing import parse_problem
from tests.support.rig import PATIENCE, until

LIMITS = [{"max_problem_size": 1000}, {"max_cells": 10**6}, {"max_memory_bytes": 10**7}]


def qap(**fields):
    return {"type": "qap", "flow": [[0]], "distance": [[0]]} | fields


def bytes_spent_on_refusing(work):
    tracemalloc.start()
    try:
        with pytest.raises(TooLargeError):
            work()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize(
    "fields",
    [
        qap(distance={"grid": [40, 50]}),
        qap(distance={"groups": 2000}),
        qap(distance={"coordinates": [[k] for k in range(2000)]}),
        qap(flow={"edges": [[0, 1999, 1]]}, type="qsap"),
        qap(flow={"edges": [], "size": 2000}, type="qsap"),
    ],
)
def test_a_short_form_past_the_size_that_was_set_is_never_built(fields):
    settings = Settings(max_problem_size=1000)
    assert bytes_spent_on_refusing(lambda: problems.checked(fields, settings)) < 2e6


@pytest.mark.parametrize("limit", LIMITS, ids=str)
@pytest.mark.parametrize(
    "fields",
    [
        qap(distance={"grid": [4000, 5000]}),
        qap(distance={"grid": [40, 50]}, max_distance=[[0, 1, 5]], flow=[[0, 1], [1, 0]]),
        qap(flow={"edges": [], "size": 20_000_000}),
    ],
)
def test_what_a_short_form_needs_past_a_limit_is_never_built(fields, limit):
    assert bytes_spent_on_refusing(lambda: problems.checked(fields, Settings(**limit))) < 2e6


@pytest.mark.parametrize("limit", LIMITS, ids=str)
def test_a_compressed_matrix_past_a_limit_is_never_unpacked(limit):
    file = io.BytesIO()
    np.savez_compressed(file, **qap(distance=np.zeros((2000, 2000), np.int8)))
    form = FormData([("file", UploadFile(file))])
    spent = bytes_spent_on_refusing(
        lambda: uploads.form_problem(form, Settings(**limit), print, print)
    )
    assert spent < 2e6


def test_small_bodies_that_grow_large_are_built_two_at_a_time():
    backend = Backend(Settings(redis_url="unix:///unused"), threading.Event())
    may_finish = threading.Event()
    built = []

    def build(settings):
        problems.checked(qap(distance={"groups": 1100}), settings)
        built.append(None)
        may_finish.wait(PATIENCE)

    def all_are_built_or_waiting():
        return len(built) + backend._large.statistics().tasks_waiting == 6

    async def send_six():
        async with anyio.create_task_group() as requests:
            for _ in range(6):
                requests.start_soon(backend.unpack, 100, build)
            try:
                await anyio.to_thread.run_sync(until, all_are_built_or_waiting)
                at_once = len(built)
            finally:
                may_finish.set()
        return at_once

    assert anyio.run(send_six) == 2
    assert len(built) == 6


def test_a_stored_formula_that_stands_for_a_large_matrix_queues_with_the_large(rig):
    backend = Backend(Settings(redis_url=rig.redis().url), threading.Event())
    stored = problems.store(backend, "owner", parse_problem(qap(distance={"groups": 1100})))
    busy = anyio.run(
        problems.with_stored, backend, "owner", stored.id, lambda _: backend._large.borrowed_tokens
    )
    assert (stored.bytes < 10_000, busy) == (True, 1)


def test_an_upload_that_grows_large_is_read_whole_and_states_its_assumptions_once(api):
    reply = api.post(
        "/v1/problems",
        files={"flow": ("flow.csv", ",A,B,C\nA,0,5,1\nB,,0,2\nC,,,0\n")},
        data={"fields": '{"grid": "33x33"}'},
    )
    stored = reply.raise_for_status().json()
    assert stored["shapes"]["distance"] == [1089, 1089]
    assert len(stored["notes"]) == len(set(stored["notes"])) > 0

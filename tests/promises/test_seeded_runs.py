"""A seed gives the answer that it gave in the release. Ids start with the problem's type."""

import json
from pathlib import Path

import pytest

from tests.promises.seeded_runs import RUNS

RECORDED = json.loads((Path(__file__).parent / "released/seeded_runs.json").read_text())


@pytest.mark.parametrize("run", RUNS, ids=lambda run: run.name)
def test_the_answer_is_the_released_one(run):
    assert run.answers() == RECORDED[run.name]

"""Every released name, argument, flag, setting and route is still there. More may be added."""

from pathlib import Path

from solver_core import Options
from tests.promises import surface

RELEASED = (Path(__file__).parent / "released/surface.txt").read_text().splitlines()


def test_nothing_that_was_released_has_gone(service_url):
    today = {*surface.python_facts(), *surface.command_facts(), *surface.setting_facts()}
    today.update(surface.http_facts(service_url))
    assert [fact for fact in RELEASED if fact not in today] == []


def test_options_has_exactly_the_released_fields():
    """The released client refuses a job with another, and idempotency keys hash them all."""
    prefix = "solver_core.Options has "
    released = {fact.removeprefix(prefix) for fact in RELEASED if fact.startswith(prefix)}
    assert set(Options.model_fields) == released

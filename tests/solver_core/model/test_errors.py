import pytest

from solver_core.model.errors import InputError, excerpt, listing
from solver_core.model.options import Options


@pytest.mark.parametrize(
    "value",
    ["x" * 10**6, "a\nb\x1b[31m", "\ud800", 10**5000, [0] * 10**6, {"a": 1}, b"\0" * 999],
    ids=range(7),
)
def test_an_excerpt_is_short_and_printable(value):
    assert len(excerpt(value)) <= 40
    assert excerpt(value).isprintable()


def test_names_are_listed_as_a_phrase():
    assert [listing("abc"[:count]) for count in range(4)] == ["", "a", "a and b", "a, b and c"]
    assert listing("abcde", most=2) == "a, b and 3 more"


def test_an_unknown_name_is_not_echoed_in_full_and_the_known_ones_are_offered():
    with pytest.raises(InputError, match="time_limit") as refusal:
        Options.parse({"x" * 10**5: 1})
    assert len(str(refusal.value)) < 300
    assert len(refusal.value.field) <= 60

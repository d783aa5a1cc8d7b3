"""Telling damage in the store's journal from a write that was cut short."""

from service.launcher.journal import Scan, scan

VALUE = b"x" * 100
CHANGE = (
    b"*1\r\n$5\r\nMULTI\r\n"
    b"*3\r\n$3\r\nSET\r\n$1\r\na\r\n$100\r\n" + VALUE + b"\r\n"
    b"*1\r\n$4\r\nEXEC\r\n"
)


def test_a_length_that_reaches_over_later_changes_is_damage(tmp_path):
    (path := tmp_path / "a.aof").write_bytes(CHANGE + CHANGE.replace(b"$100", b"$900") + CHANGE)
    assert scan(path) == Scan(len(CHANGE), 3 * len(CHANGE), damaged=True)


def test_a_write_that_is_cut_short_anywhere_is_no_damage(tmp_path):
    for kept in range(len(CHANGE)):
        (path := tmp_path / "a.aof").write_bytes(CHANGE + CHANGE[:kept])
        assert scan(path) == Scan(len(CHANGE), len(CHANGE) + kept, damaged=False)

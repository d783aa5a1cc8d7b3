import pytest

from service.cli import main


@pytest.fixture
def run(capsys):
    """Runs the command in this process, checks its exit status, and returns what it printed."""

    def call(*arguments, status=0):
        actual = main(list(map(str, arguments)))
        captured = capsys.readouterr()
        assert actual == status, captured.err
        return captured

    return call

"""The live line that shows a search on standard error."""

import sys
from typing import TYPE_CHECKING, Any, Self

from service.cli.terminal import number, plain, say, seconds
from solver_core.model.comparison import bound_of, share_done
from solver_core.model.options import Options
from solver_core.model.result import Result

if TYPE_CHECKING:
    from rich.status import Status

_LOG_INTERVAL = 2.0  # least seconds between lines where standard error is a file or a pipe
_BOUND_SPACING = 1.02  # a bound is kept once the time has grown by this factor


class ProgressLine:
    """On a terminal, one line that is redrawn and then erased; elsewhere, a line now and then."""

    def __init__(self, options: dict[str, Any], quiet: bool = False) -> None:
        self.gains: list[Result] = []  # of the objective or the bound, for a plot
        self._time_limit = options.get("time_limit", Options().time_limit)
        self._quiet = quiet
        self._next_log = _LOG_INTERVAL
        self._status: Status | None = None

    def __enter__(self) -> Self:
        if sys.stderr.isatty() and not self._quiet:
            from rich.console import Console

            console = Console(stderr=True)
            if console.is_interactive:
                self._status = console.status("Preparing")
                self._status.start()
        return self

    def __exit__(self, *error: object) -> None:
        self.close()

    def close(self) -> None:
        if self._status:
            self._status.stop()

    def notice(self, message: str) -> None:
        """A line that stays, above the live one."""
        if self._status:
            self._status.console.out(plain(message), highlight=False)
        elif not self._quiet:
            say(message)

    def show(self, text: str) -> None:
        """Replaces the live line, if there is one."""
        if self._status:
            from rich.text import Text

            self._status.update(Text(text[: self._status.console.width - 3]))

    def update(self, result: Result) -> None:
        if not self.gains or _is_gain(result, self.gains[-1]):
            self.gains.append(result)
        clock = f"{seconds(result.elapsed)} of {self._time_limit:g}"
        text = " · ".join([clock, f"best {number(result.objective)}", *_standing(result)])
        self.show(text)
        if not self._status and result.elapsed >= self._next_log:
            self._next_log = result.elapsed + max(_LOG_INTERVAL, result.elapsed / 10)
            self.notice(text)


def _is_gain(result: Result, last: Result) -> bool:
    is_due = result.elapsed >= _BOUND_SPACING * last.elapsed
    return result.objective != last.objective or (is_due and bound_of(result) != bound_of(last))


def _standing(result: Result) -> list[str]:
    """How the starts stand, or the proof once it has begun."""
    if result.proof_progress is None:
        agreement = f"{result.agreement.agreeing} of {result.agreement.starts} starts agree"
        return [agreement, f"{result.iterations:,} moves"]
    share = "complete" if result.stop_reason == "optimal" else share_done(result.proof_progress)
    bound = bound_of(result)
    return [*([] if bound is None else [f"bound {number(bound)}"]), f"proof {share}"]

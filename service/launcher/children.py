"""Child processes that end with their parent, and are started again if they die."""

import logging
import os
import signal
import subprocess
import threading
import time
from collections.abc import Callable, Sequence
from typing import Any, Literal, Self

_LONGEST_PAUSE = 4.0
_SETTLED_AGE = 120.0  # seconds; a child that lived this long has broken any run of deaths
_LAST_WORDS = 300  # bytes
_SIGNAL_HINTS = {
    "SIGKILL": "; it may have run out of memory",
    "SIGILL": "; its kernels may have been compiled for another processor",
}

logger = logging.getLogger(__name__)


class Child:
    """A process, and a shell that signals it when this process is gone, however it went.

    The shell waits for the end of a pipe that only this process holds. Unlike Linux's
    PR_SET_PDEATHSIG, that works on macOS too.
    """

    def __init__(
        self, command: Sequence[str], orphan_signal: Literal["TERM", "KILL"], **popen: Any
    ) -> None:
        self.process = subprocess.Popen(command, stdin=subprocess.DEVNULL, **popen)
        self._last_words = ""
        self.born = time.monotonic()
        self._warden = subprocess.Popen(
            ["/bin/sh", "-c", f"read _; kill -s {orphan_signal} {self.process.pid}"],
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            start_new_session=True,
        )

    def reap(self, patience: float = 0) -> None:
        """Waits for the process to end, and kills it if it takes too long."""
        try:
            self.process.wait(max(patience, 0))
        except subprocess.TimeoutExpired:
            self.process.kill()
            self.process.wait()
        self._warden.kill()
        self._warden.communicate()
        if (output := self.process.stdout) and not output.closed:
            with output:
                os.set_blocking(output.fileno(), False)
                self._last_words = (output.read(_LAST_WORDS) or b"").decode(errors="replace")

    def cause_of_death(self) -> str:
        """How the reaped process ended, with what it wrote if its standard output is a pipe."""
        status = self.process.returncode
        if status >= 0:
            return f"status {status}: {self._last_words}".strip().removesuffix(":")
        name = next((known.name for known in signal.Signals if known == -status), "unnamed")
        return f"signal {-status} ({name}){_SIGNAL_HINTS.get(name, '')}"


class ProcessSupervisor:
    """Keeps one child of each maker alive while it is entered; on leaving, stops them together.

    `on_death` is told of each child that is replaced, and how many in a row have died in its place.
    """

    def __init__(
        self,
        name: str,
        makers: Sequence[Callable[[], Child]],
        patience: float,
        on_death: Callable[[Child, int], None] = lambda child, in_a_row: None,
    ) -> None:
        self._on_death = on_death
        self._deaths = [0] * len(makers)
        self._name = name
        self._makers = makers
        self._patience = patience
        self._leaving = threading.Event()
        self._thread = threading.Thread(target=self._watch, name=f"{name} supervisor", daemon=True)
        self.children: list[Child] = []

    def __enter__(self) -> Self:
        self.children = [make() for make in self._makers]
        self._thread.start()
        return self

    def __exit__(self, *exception: object) -> None:
        self._leaving.set()
        self._thread.join()
        for child in self.children:
            child.process.terminate()
        deadline = time.monotonic() + self._patience
        for child in self.children:
            child.reap(deadline - time.monotonic())

    def _watch(self) -> None:
        pauses = [0.0] * len(self.children)
        restarts: dict[int, float] = {}
        while not self._leaving.wait(0.1):
            now = time.monotonic()
            for slot, child in enumerate(self.children):
                if slot not in restarts and child.process.poll() is not None:
                    child.reap()
                    settled = now - child.born > _SETTLED_AGE
                    self._deaths[slot] = 1 if settled else self._deaths[slot] + 1
                    # A child that dies at once is likely to do so again.
                    young = now - child.born < 1
                    pauses[slot] = min(2 * pauses[slot] + 0.25, _LONGEST_PAUSE) if young else 0
                    # One that ended in good order may have had the Ctrl-C that will end us all.
                    restarts[slot] = now + max(pauses[slot], child.process.returncode == 0)
                elif now >= restarts.get(slot, float("inf")) and self._restart(slot):
                    del restarts[slot]

    def _restart(self, slot: int) -> bool:
        old = self.children[slot]
        in_a_row = self._deaths[slot]
        how = old.cause_of_death() + (f"; {in_a_row} in a row have died" if in_a_row > 1 else "")
        logger.warning("%s %d ended with %s; starting another", self._name, old.process.pid, how)
        try:
            self.children[slot] = self._makers[slot]()
        except OSError as error:
            logger.error("%s could not be started: %s", self._name, error)
            self._leaving.wait(_LONGEST_PAUSE)
            return False
        self._on_death(old, in_a_row)
        return True

"""The whole system in one go: start it, solve QAPLIB's tai30a over HTTP, and stop it."""

import os
import signal
import subprocess
import sys
import tempfile
import threading
from collections.abc import Iterator
from contextlib import contextmanager

from service.cli import main as command

OPTIMUM = 1818146
READY = "Quassign is ready at "


@contextmanager
def running_system(folder: str) -> Iterator[str]:
    """`quassign serve` on a free port, whatever settings this shell holds. Yields its URL."""
    environment = {
        name: value
        for name, value in os.environ.items()
        if not name.startswith("QUASSIGN_") or name == "QUASSIGN_CACHE_DIR"
    }
    with subprocess.Popen(
        [sys.executable, "-P", "-m", "service", "serve", "--port", "0", "--data-dir", folder],
        env=environment | {"QUASSIGN_LOG_LEVEL": "warning"},
        stderr=subprocess.PIPE,
        text=True,
        process_group=0,  # Ctrl-C cancels the job first, and only then stops the system
    ) as system:
        assert system.stderr is not None
        relay = threading.Thread(target=sys.stderr.writelines, args=[system.stderr])
        try:
            for line in system.stderr:
                print(line, end="", file=sys.stderr)
                if line.startswith(READY):
                    break
            else:
                sys.exit("The system did not start.")
            relay.start()
            yield line.removeprefix(READY).strip()
        finally:
            system.terminate()
            if relay.is_alive():
                relay.join()


def main() -> int:
    for number in (signal.SIGTERM, signal.SIGHUP):
        signal.signal(number, signal.default_int_handler)
    with tempfile.TemporaryDirectory() as folder, running_system(f"{folder}/data") as url:
        problem = f"{folder}/tai30a.json"
        command(["generate", "tai-a", "--size", "30", "--output", problem])
        print(f"Solving tai30a, whose optimum is {OPTIMUM}, for at most 30 s", file=sys.stderr)
        return command(["submit", problem, "--url", url, "--wait", "--time-limit", "30"])


if __name__ == "__main__":
    try:
        sys.exit(main())
    except KeyboardInterrupt:
        sys.exit("Interrupted.")

"""The process of one worker, as the launcher starts it."""

import faulthandler
import os
import signal
import threading

_EXIT_TIME = 2.5  # seconds from a signal to the end, even if Redis hangs


def main() -> None:
    signals = _signal_pipe()
    # Imported only now, so that an early Ctrl-C is not an exception.
    from service import logs
    from service.settings import WorkerSettings
    from solver_core.driver.cores import usable_cores
    from workers.runner import ShardRunner

    settings = WorkerSettings()
    logs.configure(settings)
    assert settings.redis_url is not None
    threads = settings.threads or usable_cores()
    runner = ShardRunner(settings.redis_url, threads, settings.lease_seconds)

    def shut_down_on_signal() -> None:
        os.read(signals, 1)
        threading.Timer(_EXIT_TIME, os._exit, [0]).start()
        runner.shut_down()
        os._exit(0)

    threading.Thread(target=shut_down_on_signal, name="signals", daemon=True).start()
    runner.work(settings.preload)


def _signal_pipe() -> int:
    """A pipe that a stop signal is written to. A handler would wait for the compiler to return."""
    reading, writing = os.pipe()
    os.set_blocking(writing, False)
    signal.set_wakeup_fd(writing)
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: None)
    signal.signal(signal.SIGHUP, signal.SIG_IGN)  # the launcher decides what a hang-up means
    return reading


if __name__ == "__main__":
    faulthandler.enable()  # a crash in compiled code logs where each thread was
    try:
        main()
    except Exception as error:
        # The launcher reads standard output, and gives it as the cause of death.
        print(f"{type(error).__name__}: {error}"[:300], flush=True)
        raise

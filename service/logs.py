"""Logs on standard error: a JSON object a line, or plain lines on a terminal."""

import json
import logging
import sys
from datetime import UTC, datetime

from service.settings import WorkerSettings

_CONTEXT = ("job_id", "shard", "problem_id")


class JsonFormatter(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        entry = {
            "time": datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds"),
            "level": record.levelname.lower(),
            "logger": record.name,
            "pid": record.process,
            "message": record.getMessage(),
            **_context(record),
        }
        if record.exc_info:
            entry["exception"] = self.formatException(record.exc_info)
        return json.dumps(entry)


class TextFormatter(logging.Formatter):
    def formatMessage(self, record: logging.LogRecord) -> str:
        # A label in a message must not start a line of its own, or drive the terminal.
        message = "".join(c if c.isprintable() else ascii(c)[1:-1] for c in record.message)
        context = "".join(f" {name}={value}" for name, value in _context(record).items())
        time = self.formatTime(record, "%H:%M:%S")
        return f"{time} {record.levelname.lower():7} {message}{context}"


def _context(record: logging.LogRecord) -> dict[str, object]:
    return {name: getattr(record, name) for name in _CONTEXT if hasattr(record, name)}


def configure(settings: WorkerSettings) -> None:
    plain = settings.log_format == "text" or (settings.log_format == "auto" and sys.stderr.isatty())
    handler = logging.StreamHandler()
    handler.setFormatter(TextFormatter() if plain else JsonFormatter())
    logging.basicConfig(level=logging.WARNING, handlers=[handler], force=True)
    logging.captureWarnings(True)
    for name in ("service", "workers"):
        logging.getLogger(name).setLevel(settings.log_level.upper())
    if settings.log_level == "debug":
        logging.getLogger("uvicorn.access").setLevel(logging.INFO)
    # RQ would repeat, every second, the outage that the upkeep reports once.
    rq_logger = logging.getLogger("rq.worker")
    rq_logger.addFilter(lambda record: "could not connect" not in str(record.msg))
    rq_logger.setLevel(logging.WARNING)

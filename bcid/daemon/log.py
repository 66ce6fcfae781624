"""The daemon's log: readable on a terminal, JSON otherwise, and never a reason to wait."""

import logging
import os
import time
from collections import Counter
from collections.abc import Iterator, MutableMapping
from contextlib import contextmanager
from typing import Any

from bcid.daemon.lines import LineWriter
from bcid.imports import hidden

with hidden("rich"):  # structlog would load it for tracebacks, which this log never has
    import structlog

LINES_PER_MINUTE = 30  # of one kind, so that a flapping device cannot wear out a memory card
STDERR = 2

log: structlog.typing.FilteringBoundLogger = structlog.get_logger()


class _Ration:
    def __init__(self) -> None:
        self._minute = 0
        self._counts: Counter[str] = Counter()

    def __call__(self, _: Any, __: str, entry: MutableMapping[str, Any]) -> MutableMapping[str, Any]:
        if (minute := int(time.monotonic() // 60)) != self._minute:
            self._minute, self._counts = minute, Counter()
        self._counts[entry["event"]] += 1
        if self._counts[entry["event"]] > LINES_PER_MINUTE:
            raise structlog.DropEvent
        if self._counts[entry["event"]] == LINES_PER_MINUTE:
            entry["note"] = "more of these are left out for up to a minute"
        return entry


class _Sink:
    def __init__(self, writer: LineWriter) -> None:
        self.debug = self.info = self.warning = self.error = self.critical = writer.write


class _Libraries(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        error = record.exc_info[1] if record.exc_info else None
        log.warning("library warning", library=record.name, detail=record.getMessage(), error=repr(error))


@contextmanager
def logging_to_stderr(level: int = logging.INFO) -> Iterator[None]:
    writer, libraries = LineWriter(STDERR), _Libraries(logging.WARNING)
    readable = os.isatty(STDERR)
    structlog.configure(
        processors=[
            _Ration(),
            structlog.processors.add_log_level,
            structlog.processors.TimeStamper("%H:%M:%S" if readable else "iso", utc=not readable),
            structlog.dev.ConsoleRenderer() if readable else structlog.processors.JSONRenderer(),
        ],
        wrapper_class=structlog.make_filtering_bound_logger(level),
        logger_factory=lambda *_: _Sink(writer),
    )
    logging.getLogger().addHandler(libraries)
    logging.captureWarnings(True)
    try:
        yield
    finally:
        logging.captureWarnings(False)
        logging.getLogger().removeHandler(libraries)
        writer.close()

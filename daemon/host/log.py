"""The daemon's log: rate-limited, one line a record, and never waiting for standard error."""

import contextlib
import logging
import os
import queue
import threading
import time
from dataclasses import dataclass

BURST_LINES = 20
LINES_PER_SECOND = 1.0
_MAX_LINE_CHARS = 600
_MAX_WAITING_LINES = 200
_SYSLOG_LEVELS = {logging.INFO: 6, logging.WARNING: 4}


def printable(text: str, limit: int = _MAX_LINE_CHARS) -> str:
    """`text` cut to a line's length, with line breaks and terminal controls written as escapes."""
    cut = text if len(text) <= limit else f"{text[: limit - 3]}..."
    return (
        cut if cut.isprintable() else "".join(c if c.isprintable() else repr(c)[1:-1] for c in cut)
    )


@dataclass
class _Allowance:
    lines: float
    checked_at: float
    left_out: int = 0


class LineHandler(logging.Handler):
    """Each place that logs has its own allowance, so a flood of one fault hides no other.

    A place that logs several kinds of line tells them apart with `extra={"kind": ...}`.
    """

    def __init__(self, descriptor: int = 2) -> None:
        super().__init__()
        self._descriptor = descriptor
        self._to_journal = _is_journal(descriptor)
        self._allowances: dict[tuple[str, int, object], _Allowance] = {}
        self._waiting: queue.SimpleQueue[str | threading.Event] = queue.SimpleQueue()
        threading.Thread(target=self._write_lines, name="log", daemon=True).start()

    def emit(self, record: logging.LogRecord) -> None:
        now = time.monotonic()
        place = (record.pathname, record.lineno, getattr(record, "kind", None))
        allowance = self._allowances.setdefault(place, _Allowance(BURST_LINES, now))
        earned = (now - allowance.checked_at) * LINES_PER_SECOND
        allowance.lines, allowance.checked_at = min(BURST_LINES, allowance.lines + earned), now
        if allowance.lines < 1 or self._waiting.qsize() >= _MAX_WAITING_LINES:
            allowance.left_out += 1
            return
        self._waiting.put(self._line(record, allowance.left_out))
        allowance.lines -= 1
        allowance.left_out = 0

    def drain(self, timeout_s: float = 0.3) -> None:
        """Waits, but not for long, until the lines so far are written."""
        written = threading.Event()
        self._waiting.put(written)
        written.wait(timeout_s)

    def _line(self, record: logging.LogRecord, left_out: int) -> str:
        text = record.getMessage()
        if record.exc_info and record.exc_info[1] is not None:
            text += f": {record.exc_info[1]!r}"
        level = "" if record.levelno <= logging.INFO else f"{record.levelname.lower()}: "
        prefix = f"<{_SYSLOG_LEVELS.get(record.levelno, 3)}>" if self._to_journal else "jcasd: "
        suffix = f" ({left_out} like it left out)" if left_out else ""
        return f"{prefix}{level}{printable(text)}{suffix}\n"

    def _write_lines(self) -> None:
        while True:
            line = self._waiting.get()
            if isinstance(line, threading.Event):
                line.set()
                continue
            # Not sys.stderr: a thread stuck inside it would hold its lock at exit.
            with contextlib.suppress(OSError):
                os.write(self._descriptor, line.encode())


def start_logging() -> LineHandler:
    """Sends our log, and any library's warnings, through a LineHandler."""
    handler = LineHandler()
    logging.getLogger().addHandler(handler)
    logging.getLogger("jcasd").setLevel(logging.INFO)
    logging.captureWarnings(True)
    return handler


def _is_journal(descriptor: int) -> bool:
    try:
        stream = os.fstat(descriptor)
    except OSError:
        return False
    return os.environ.get("JOURNAL_STREAM") == f"{stream.st_dev}:{stream.st_ino}"

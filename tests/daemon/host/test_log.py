import logging
import os

import pytest

from jcasd.daemon.host import log as daemon_log


@pytest.fixture
def logged(tmp_path):
    """A logger, and a function that gives the lines that it has written."""
    with (tmp_path / "log").open("wb") as file:
        logger, handler = logging.Logger("test"), daemon_log.LineHandler(file.fileno())
        logger.addHandler(handler)

        def lines():
            handler.drain(20)
            return (tmp_path / "log").read_text().splitlines()

        yield logger, lines


def test_a_senders_text_stays_one_short_inert_line(logged):
    logger, lines = logged
    logger.warning("bad: %s", "a\njcasd: ready\r\x1b[2J\x85\u2028\u202e\udcff" + "x" * 10_000)
    (line,) = lines()
    assert line.startswith(r"jcasd: warning: bad: a\njcasd: ready\r\x1b[2J\x85\u2028\u202e\udcff")
    assert len(line) < 700


def test_a_flood_is_limited_and_counted_and_hides_no_other_line(logged, monkeypatch):
    logger, lines = logged
    clock = [0.0]
    monkeypatch.setattr(daemon_log.time, "monotonic", lambda: clock[0])
    for number in range(1001):
        clock[0] = float(number == 1000)
        logger.warning("fault %d", number)
    logger.info("reloaded")
    assert lines()[19:] == [
        "jcasd: warning: fault 19",
        "jcasd: warning: fault 1000 (980 like it left out)",
        "jcasd: reloaded",
    ]


def test_the_journal_is_told_each_lines_level(monkeypatch):
    read_end, write_end = os.pipe()
    stream = os.fstat(write_end)
    monkeypatch.setenv("JOURNAL_STREAM", f"{stream.st_dev}:{stream.st_ino}")
    logger = logging.Logger("test")
    logger.addHandler(daemon_log.LineHandler(write_end))
    logger.error("no")
    assert os.read(read_end, 100) == b"<3>error: no\n"
    os.close(read_end)
    os.close(write_end)

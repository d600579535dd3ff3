"""The status of a 0.1.0 daemon, which answers between an upgrade and the restart."""

import json
from pathlib import Path

from jcasd.daemon.monitor.pattern_text import pattern_lines
from jcasd.daemon.monitor.prometheus import prometheus_text
from jcasd.daemon.monitor.status_text import status_lines

STATUS = json.loads(Path(__file__).with_name("status-0.1.0.json").read_text())


def test_the_text_has_the_rows_that_it_reports():
    rows = {line[:13].strip(): line[13:].strip() for line in status_lines(STATUS)}
    assert rows["Published"].split()[0] == "10" and "No direction" not in rows
    assert rows["Link"].startswith("+40.00°, rx_power 0.598")
    assert "Link         no estimate yet" in status_lines(STATUS | {"link": None})


def test_its_pattern_and_metrics_are_shown():
    assert pattern_lines(STATUS, 99, 9)[-3].index("L") == 8 + 65
    assert 'jcasd_published_total{daemon="d"} 10.0' in prometheus_text(STATUS, "d")

"""Gathers the benchmarks' results into tables. A missed target is printed, never asserted."""

import os
from collections import defaultdict

import pytest

# One BLAS thread, as the daemon has. It is also NumPy's fastest setting at these sizes.
os.environ["OPENBLAS_NUM_THREADS"] = "1"

_TABLES = defaultdict(list)


class Report:
    def row(self, table, label, text):
        _TABLES[table].append(f"{label:58}{text}")

    def target(self, label, ratio, figures, *, at_most=None, at_least=None):
        met = ratio <= at_most if at_most else ratio >= at_least
        wanted = f"≤ {at_most:g}×" if at_most else f"≥ {at_least:g}×"
        verdict = "met" if met else "MISSED"
        self.row("targets", label, f"{ratio:9.2f}×  {wanted:9}{verdict:8}{figures}")


@pytest.fixture
def report():
    return Report()


@pytest.hookimpl(trylast=True)
def pytest_terminal_summary(terminalreporter):
    for title in sorted(_TABLES, key=lambda title: title == "targets"):
        terminalreporter.section(title)
        for line in _TABLES[title]:
            terminalreporter.line(line)

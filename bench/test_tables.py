"""A table of 64 entries, beside the 64 single packets that it replaces."""

import itertools

import numpy as np
import pytest

from jcasd.daemon.control.estimate import Estimate
from jcasd.daemon.wire.messages import beam_message, encode, table_message
from timing import controller, estimates, side_by_side

ENTRIES = 64
SCAN = f"beam.scan_deg={np.linspace(-60, 25, ENTRIES).tolist()}"
RADAR = ("beam.hold_phase=link", "limits.keep_out=[{from_deg=35, to_deg=50, max_db=-25}]")


@pytest.mark.parametrize(
    ("label", "profile", "rows", "settings"),
    [
        ("ula16, 16 rows", "ula16", 16, ()),
        ("ula16, 256 rows", "ula16", 256, ()),
        ("ula16, a keep-out", "ula16", 16, RADAR),
        ("ula64, 16 rows", "ula64", 16, ()),
    ],
)
def test_a_table_takes_less_than_its_beams(report, label, profile, rows, settings):
    tables = controller(None, profile, SCAN, "beam.table=true", *settings)
    beams = controller(None, profile, SCAN, *settings)
    samples = [Estimate(0, (), h) for h in estimates(beams, rows, 8)]
    for_tables, for_beams = itertools.cycle(samples), itertools.cycle(samples)

    def table():
        estimate = next(for_tables)
        encode(
            table_message(estimate, tables.answer_table(tables.table_request_for(estimate)), 0, 1)
        )

    def sweep():
        estimate = next(for_beams)
        for _ in range(ENTRIES):
            encode(beam_message(estimate, beams.answer(beams.request_for(estimate)), 0, 1))

    ours, theirs = side_by_side((table, len(samples)), (sweep, len(samples)))
    figures = f"{ours:.0f} µs, {theirs:.0f} µs"
    report.target(f"a table over 64 packets, {label}", ours / theirs, figures, at_most=1)

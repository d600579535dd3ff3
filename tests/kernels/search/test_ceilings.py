"""Keep-outs and leakage are promises about the words."""

import time

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from jcasd.daemon import InputError
from jcasd.daemon.logs.simulate import paper_channel
from jcasd.kernels.arrays.ranges import range_rows
from peers.air import best_power, peak_db, side_coupling
from peers.reference import response
from support.air import (
    PER_ELEMENT,
    assert_under_ceilings,
    keep_out,
    mean_rx_power,
    sent,
    share_of_optimum,
)
from support.beams import controller, gaussian, line, multipath, scene_of, seeds

CHANNELS = paper_channel(96, seed=6)
CLEAR_SCAN = {"beam__scan_deg": [-25, -18, -12, -6, 5, 11, 17]}
MODELS = pytest.mark.parametrize("model", [{}, PER_ELEMENT], ids=["total", "per_element"])


@settings(max_examples=40)
@given(
    elements=st.integers(2, 40),
    spacing=st.sampled_from([0.25, 0.5, 0.9]),
    from_deg=st.floats(-90, 60),
    width=st.sampled_from([0, 0.3, 8, 30]),
    seed=seeds,
)
def test_the_rows_bound_the_field_between_them(elements, spacing, from_deg, width, seed):
    span = from_deg, from_deg + width
    rows, field, _ = range_rows(
        line(elements, spacing), np.ones(elements, bool), span, (0, 0), 0.01
    )
    # The hardest beams are those that the rows barely see.
    raw, gram = gaussian(np.random.default_rng(seed), elements), rows.conj().T @ rows
    for weight in (0, 1e2, 1e4, 1e8):
        beam = np.linalg.solve(np.eye(elements) + weight * gram, raw)
        beam /= np.linalg.norm(beam)
        bound = np.abs(rows @ beam).max() + 0.01 - field
        assert 10 ** (peak_db(beam, *span, spacing, 0.01) / 20) <= bound + 1e-12


@pytest.mark.parametrize(("max_db", "keys", "least"), [(-30, {}, 0.96), (-22, PER_ELEMENT, 0.94)])
def test_a_keep_out_costs_little_more_than_it_must(max_db, keys, least):
    assert share_of_optimum(CHANNELS[:16], max_db=max_db, **keys) >= least


def test_the_default_limits_survive_a_keep_out():
    free = controller(None, "ula16", **CLEAR_SCAN)
    guarded = controller(None, "ula16", limits__keep_out=[keep_out(-30)], **CLEAR_SCAN)
    assert mean_rx_power(guarded, CHANNELS) >= 0.93 * mean_rx_power(free, CHANNELS)


@MODELS
@pytest.mark.parametrize("profile", ["ula16", "phase16", "eder", "ideal"])
@pytest.mark.parametrize("problem", ["P5", "P6", "P7", "P8"])
def test_ceilings_hold_for_every_objective_even_with_no_time(model, profile, problem):
    ranges = [keep_out(-20), keep_out(-12, -70, -55)]
    control = controller(problem, profile, limits__keep_out=ranges, **model)
    for h in paper_channel(12, array=control.front_end.array):
        for deadline in (0, time.monotonic_ns()):
            beam = control.step_samples(h.tobytes(), "complex64", publish_by_ns=deadline)
            assert_under_ceilings(control, beam)
            assert "keep_out" not in beam.unmet
            # Phases alone may need more time than none, and then the spare words go out.
            assert "link" not in beam.unmet or (deadline and profile == "phase16")


def test_eight_ranges():
    edges = (-80, -68, -56, -44, 38, 50, 62, 74)
    ranges = [keep_out(-18 - n, deg, deg + 4) for n, deg in enumerate(edges)]
    control = controller(None, "ula16", limits__keep_out=ranges, **CLEAR_SCAN)
    assert mean_rx_power(control, CHANNELS[:24]) > 0.6


@MODELS
def test_a_scan_through_a_keep_out_keeps_the_link(model):
    keys = {"limits__keep_out": [keep_out(-22 if model else -30)], **model}
    control = controller(None, "ula16", beam__scan_deg=list(range(20, 68)), **keys)
    for h in CHANNELS:
        beam = control.step(h)
        assert_under_ceilings(control, beam)
        assert beam.rx_power >= 0.2
        assert beam.unmet == ["scan_gain"] * (beam.scan_gain < 6.48)
        assert beam.status == ("relaxed" if beam.unmet else "ok")


@pytest.mark.parametrize("scan_deg", [26, 28, 30, 58])
def test_a_floor_beside_a_keep_out_is_two_thirds_of_what_it_allows(scan_deg):
    row, rows = response([scan_deg], 16), response(np.linspace(35, 50, 61), 16) * 10**1.5
    allowed = best_power(row, [], [row[0].conj() / 4, np.ones(16) / 4], ceiling_rows=rows)
    control = controller(None, "ideal", limits__keep_out=[keep_out(-30)], limits__mismatch=False)
    gains = [control.step(h, scan_deg=scan_deg).scan_gain for h in CHANNELS[:4]]
    assert gains == pytest.approx([min(6.48, allowed * 2 / 3)] * 4, rel=0.1)


@MODELS
@pytest.mark.parametrize("problem", ["P5", "P7"])
def test_a_link_in_a_keep_out_is_lost_and_the_scan_goes_on(model, problem):
    control = controller(problem, "ula16", limits__keep_out=[keep_out(-25)], **model)
    for link_deg, lost in ((35.1, True), (42, True), (49.9, True), (31, False), (0, False)):
        beam = control.step(response(link_deg, 16), scan_deg=-20)
        assert_under_ceilings(control, beam)
        assert ("link" in beam.unmet) == lost
        assert not lost or (beam.status == "relaxed" and beam.scan_gain >= 6.48)


@MODELS
def test_leakage_stays_under_its_ceiling(model, tmp_path):
    np.save(path := tmp_path / "coupling.npy", coupling := side_coupling())

    def levels(control):
        beams = [control.step(h) for h in CHANNELS]
        assert {beam.status for beam in beams} == {"ok"}
        return [20 * np.log10(np.linalg.norm(coupling @ sent(control, beam))) for beam in beams]

    ceiling = float(np.median(levels(controller(None, "ula16", **CLEAR_SCAN, **model)))) - 8
    leakage = {"channel": str(path), "max_db": ceiling}
    assert (
        max(levels(controller(None, "ula16", limits__leakage=leakage, **CLEAR_SCAN, **model)))
        <= ceiling
    )


def test_a_ceiling_that_no_words_meet_is_named():
    control = controller(None, "phase4", limits__keep_out=[keep_out(-40, -60, 60)])
    beam = control.step(multipath(0, link_deg=80, elements=4))
    assert beam.status == "relaxed" and "keep_out" in beam.unmet
    assert control.step(np.zeros(4)).unmet == ["keep_out"]


@MODELS
@pytest.mark.parametrize("problem", ["P5", "P6"])
def test_the_sdp_takes_ceilings_and_its_bound_holds(model, problem):
    keys = {"limits__keep_out": [keep_out(-25)], "limits__mismatch": False, **model}
    full, sdp = (controller(problem, beam__search=search, **keys) for search in ("full", "sdp"))
    for h in CHANNELS[:3]:
        ours, theirs = sdp.step(h), full.step(h)
        columns = sdp.columns([ours])
        assert columns["sdp_solved"][0] and ours.status == "ok"
        assert_under_ceilings(sdp, ours)
        if problem == "P5":
            power = scene_of(sdp, h, ours).measure("rx_power", sent(sdp, ours))
            # In a box as well, the relaxation is not tight.
            least = 0.995 * theirs.rx_power if model else 0.985 * columns["sdp_bound"][0]
            assert least <= power <= columns["sdp_bound"][0]
            assert theirs.rx_power <= columns["sdp_bound"][0]
        else:
            assert ours.mismatch <= 1.08 * theirs.mismatch  # five rounds stop a little short
            assert columns["sdp_bound"][0] == pytest.approx(ours.mismatch, rel=0.15)


@pytest.mark.parametrize("problem", ["P1", "M1", "M2"])
def test_a_search_that_cannot_keep_a_ceiling_is_refused(problem):
    with pytest.raises(InputError, match=r"beam\.search: .* cannot keep to limits\.keep_out"):
        controller(problem, limits__keep_out=[keep_out(-20)])


def test_two_bits_get_spare_words_where_few_packets_meet_the_ceiling():
    quiet = keep_out(-18) | {"from_el_deg": -5, "to_el_deg": 5}
    control = controller(None, "qca6310", limits__keep_out=[quiet])
    az, el = np.meshgrid(np.linspace(35, 50, 31), np.linspace(-5, 5, 21))
    rows = control.front_end.array.response(az.ravel(), el.ravel())
    for deg in range(-40, 20, 5):
        beam = control.step(control.front_end.array.response(deg, 0))
        assert "keep_out" not in beam.unmet and 20 * np.log10(abs(rows @ beam.w).max()) <= -18

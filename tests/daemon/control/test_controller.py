import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from numba.core import event

from jcasd.daemon import InputError, load_config
from peers.reference import response
from support.beams import controller, multipath

H = multipath(1, 12)


def test_scan_directions_come_in_turn_one_a_beam():
    control = controller(beam__scan_deg=[-10, 20, 30])
    overrides = [None, None, 5, None]
    assert [control.step(H, scan_deg=deg).scan_deg for deg in overrides] == [-10, 20, 5, -10]


def test_a_given_link_direction_holds_for_one_packet():
    control = controller()
    assert control.step(H, comm_deg=-30).comm_deg == -30
    assert control.step(H).comm_deg == pytest.approx(12, abs=2)
    assert controller(beam__comm_deg=7).step(H).comm_deg == 7


@pytest.mark.parametrize("empty", [0, np.nan])
def test_no_link_is_solved_for_one_path_in_the_last_direction(empty):
    control, nothing = controller(None, "ula16", beam__scan_deg=[-20]), np.full((2, 16), empty)
    assert control.step(nothing).comm_deg == 0
    last = control.step(H).comm_deg
    beam = control.step(nothing)
    assert (beam.status, beam.comm_deg, beam.rx_power) == ("no_link", last, 0)
    assert beam.codes == control.step(response(last, 16)).codes


@pytest.mark.parametrize("profile", ["ula16", "phase16"])
@pytest.mark.parametrize("problem", ["P2", "P3", "P5", "P6", "M2"])
def test_codes_do_not_depend_on_earlier_packets(problem, profile):
    channels = [multipath(seed, seed * 7 - 60, rows=1 + 3 * seed) for seed in range(16)]
    forward, backward = controller(problem, profile), controller(problem, profile)
    first = [forward.step(h, scan_deg=9).codes for h in channels]
    assert first == [backward.step(h, scan_deg=9).codes for h in channels[::-1]][::-1]


def test_every_sample_type_gives_the_same_codes_and_nothing_compiles():
    control, h = controller(None, "ula16", beam__scan_deg=[20]), np.round(H * 1000)
    misaligned = memoryview(b"x" + h.tobytes())[1:]
    with event.install_recorder("numba:compile") as compiles:
        beams = [
            control.step(h),
            control.step(np.asfortranarray(h.astype(">c8"))),
            control.step(h.tolist()),
            control.step_samples(h.view(float).astype("<i2").tobytes(), "cint16"),
            control.step_samples(misaligned, "complex128"),
        ]
        assert beams[0].mismatch > 0
    assert not compiles.buffer
    assert all(beam.codes == beams[0].codes for beam in beams)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda c: c.step(np.ones((16, 4))), "last axis must be the 16 elements"),
        (lambda c: c.step(np.ones((0, 16))), "0 bytes"),
        (lambda c: c.step("channel"), "not an array of numbers"),
        (lambda c: c.step(H, scan_deg=91), "scan_deg: 91"),
        (lambda c: c.step(H, comm_deg=np.nan), "comm_deg: nan"),
        (lambda c: c.step_samples(b"x" * 127, "complex64"), "127 bytes"),
        (lambda c: c.step_samples(b"x" * 128, "float32"), "dtype"),
    ],
)
def test_a_malformed_estimate_is_refused_and_changes_nothing(call, cause):
    control = controller()
    with pytest.raises(InputError, match=cause):
        call(control)
    assert control.beams_sent == 0


@pytest.mark.parametrize("profile", ["ula16", "phase16"])
def test_a_deadline_cuts_the_climb_and_its_step_count_repeats_the_beam(profile):
    control, samples = controller(None, profile, beam__scan_deg=[20]), H.tobytes()
    whole = control.step_samples(samples, "complex128", publish_by_ns=time.monotonic_ns() + 10**10)
    cut = control.step_samples(samples, "complex128", publish_by_ns=time.monotonic_ns())
    assert (whole.cut_short, cut.cut_short, cut.status) == (False, True, "ok")
    assert cut.rx_power < whole.rx_power
    assert control.step_samples(samples, "complex128", steps=cut.steps).codes == cut.codes
    assert not controller(beam__max_steps=2).step(H).cut_short


def test_ideal_weights_are_the_beam_that_is_described():
    beam = controller().step(H)
    sent = np.frombuffer(beam.weights, "<c8").astype(complex)
    assert (beam.codes, beam.writes) == ({}, None)
    assert abs(response(beam.scan_deg, 16) @ sent) ** 2 == pytest.approx(beam.scan_gain)
    assert abs(response(beam.scan_deg, 16) @ sent) ** 2 >= 0.9**2 * 8


def test_a_beam_outlives_later_packets_and_other_threads():
    control = controller(None, "ula16", beam__scan_deg=[20])
    channels = [multipath(seed) for seed in range(200)]
    expected = [control.step(h).w for h in channels]
    with ThreadPoolExecutor(4) as pool:
        beams = list(pool.map(control.step, channels))
    np.testing.assert_array_equal([beam.w for beam in beams], expected)


def test_a_retuned_controller_carries_on():
    before = controller()
    link = before.step(H).comm_deg
    after = before.prepare(load_config(None, "P1", base=before.config))
    after.resume(before)
    beam = after.step(np.zeros(16))
    assert (beam.comm_deg, beam.scan_deg) == (link, before.config.beam.scan_deg[1])


def test_columns_mark_the_limits_that_are_off():
    control = controller("P7", "ula16")
    columns = control.columns([control.step(H)])
    assert columns["limit_rx_power"].tolist() == [0.725]
    for name in ("scan_gain", "sector_power", "mismatch"):
        assert np.isnan(columns[f"limit_{name}"]).all()

"""Each objective, limit and search on each kind of array, judged from the codes."""

import numpy as np
import pytest
from scipy.ndimage import maximum_filter

from jcasd.daemon.config.presets import PRESETS
from jcasd.hw_profiles import InputError
from peers import geometry
from support.arrays import KINDS, MODULE, array_of_kind, elevation, positions_profile, scattered
from support.beams import controller

every_kind = pytest.mark.parametrize("kind", KINDS)


def gain(response, w, az, el=0.0):
    return np.abs(response(az, el) @ w) ** 2


def floor(response, value, az, el):
    return value**2 * 0.5 * np.linalg.norm(response(az, el)) ** 2


def packets(kind, response, control, count=4):
    """(h, beam), with the scan on a row of the tables."""
    random = np.random.default_rng(0)
    for scan_deg in (-21, 15, -9, 3)[:count]:
        h = scattered(response, random, random.uniform(-30, 10), elevation(kind, 14))
        yield h, control.step(h, scan_deg=scan_deg, scan_el_deg=elevation(kind, -12))


@every_kind
@pytest.mark.parametrize("problem", PRESETS)
def test_what_is_said_of_a_beam_is_true_of_its_codes(kind, problem, tmp_path):
    profile, response = array_of_kind(kind, tmp_path)
    rho = 0.8 if problem in ("P3", "P4") else 0.5  # the phase alone cannot give the link more
    control = controller(problem, profile, beam__rho=rho)
    for h, beam in packets(kind, response, control):
        w, (az, el) = geometry.weights(beam.codes), beam.scan
        steered = geometry.steered_power(h, response(*beam.link))
        sector = az + 8.59 * (np.arange(400) - 199.5) / 400
        assert beam.rx_power == pytest.approx(np.linalg.norm(h @ w) ** 2 / steered, rel=2e-3)
        assert beam.scan_gain == pytest.approx(gain(response, w, az, el), rel=1e-6)
        assert beam.sector_power == pytest.approx(gain(response, w, sector, el).mean(), rel=2e-3)
        assert beam.status == "ok" and 0 <= beam.mismatch < 1
        assert np.linalg.norm(beam.w_scan) == pytest.approx(1)
        limits, columns = control.config.limits, control.columns([beam])
        assert beam.scan_gain >= floor(response, limits.scan_gain, az, el)
        assert beam.rx_power >= limits.rx_power
        assert not columns["sector_power"] < columns["limit_sector_power"]
        if limits.scan_gain:
            assert columns["limit_scan_gain"] == pytest.approx(floor(response, 0.9, az, el))


@every_kind
@pytest.mark.parametrize("search", ["full", "sdp"])
def test_one_floor_gives_the_exact_optimum(kind, search, tmp_path):
    profile, response = array_of_kind(kind, tmp_path)
    control = controller(profile=profile, limits__mismatch=False, beam__search=search)
    for h, beam in packets(kind, response, control):
        best = geometry.exact_optimum(h, response(*beam.scan), floor(response, 0.9, *beam.scan))
        assert np.linalg.norm(h @ beam.w_ideal) ** 2 == pytest.approx(best, rel=5e-3)


@every_kind
def test_further_directions_a_mismatch_limit_and_dead_elements(kind, tmp_path):
    profile, response = array_of_kind(kind, tmp_path, "dead = [1, 7]")
    further = {"deg": 42, "el_deg": elevation(kind, 21), "scan_gain": 0.4}
    keys = {"limits__directions": [further], "limits__scan_gain": 0.6, "limits__mismatch": 0.4}
    for _, beam in packets(kind, response, controller(profile=profile, **keys)):
        w = geometry.weights(beam.codes)
        w[[1, 7]] = 0
        w /= np.linalg.norm(w)
        assert beam.status == "ok" and beam.mismatch <= 0.4
        for value, direction in ((0.6, beam.scan), (0.4, (42, further["el_deg"]))):
            assert gain(response, w, *direction) >= floor(response, value, *direction)


@every_kind
def test_the_mismatch_tells_a_clean_pattern_from_a_ragged_one(kind, tmp_path):
    profile, response = array_of_kind(kind, tmp_path)
    control = controller("P6", profile, limits__rx_power=False)
    ragged = np.exp(2j * np.pi * np.random.default_rng(0).random((1, control.front_end.elements)))
    for _, beam in packets(kind, response, control):
        others = control.inspector.pattern_measures(
            ragged / ragged.size**0.5, [beam.link], [beam.scan]
        )
        assert beam.mismatch < 0.15 < others[0, 1]


@every_kind
def test_pattern_weights_press_their_range_down(kind, tmp_path):
    profile, response = array_of_kind(kind, tmp_path)
    weighed = {"from_deg": 42, "to_deg": 62, "weight": 10}
    if kind != "table":
        weighed |= {"from_el_deg": -25, "to_el_deg": 25}
    az, el = np.meshgrid(np.linspace(45, 60, 9), elevation(kind, np.linspace(-20, 20, 9)))
    plain, pressed = (
        np.mean([gain(response, beam.w, az, el) for _, beam in packets(kind, response, control)])
        for control in (
            controller(profile=profile, beam__pattern_weights=w) for w in ([], [weighed])
        )
    )
    assert pressed < plain / (1.5 if kind == "table2d" else 3)


@pytest.mark.parametrize(
    ("layout", "ceiling"), [("upa8x6", -25), ("upa8x2", -20), ("corners", -18)]
)
def test_sub_beams_keep_under_a_sidelobe_ceiling(layout, ceiling, tmp_path):
    profile = positions_profile(tmp_path, MODULE / 0.58 / 2) if layout == "corners" else layout
    control = controller(profile=profile, beam__sidelobe_db=ceiling, limits__scan_gain=0.5)
    positions, sines = control.front_end.array.positions, np.linspace(-1, 1, 161)
    for shape in (control.spec.link, control.spec.scan):
        grid = np.stack(np.meshgrid(sines, sines), axis=-1)
        pattern = np.abs(np.exp(2j * np.pi * grid @ positions.T) @ shape.taper) ** 2
        peaks = np.sort(pattern[pattern == maximum_filter(pattern, 3)])
        assert 10 * np.log10(peaks[-2] / peaks[-1]) <= ceiling


def test_the_peak_sidelobe_is_that_of_a_uniform_beam():
    control = controller(
        "unconstrained", "upa8x8", beam__rho=1, beam__scan_deg=20, beam__scan_el_deg=9
    )
    beam = control.step(geometry.response(geometry.lattice(8, 8), 20, 9))
    assert control.columns([beam])["peak_sidelobe_db"] == pytest.approx(-12.8, abs=0.6)


def test_elevations_come_from_the_configuration_and_the_estimate():
    keys = {"beam__scan_deg": [5, 6], "beam__comm_deg": 20, "beam__comm_el_deg": -9}
    h = np.ones(8)
    listed = controller(profile="upa4x2", beam__scan_el_deg=[1, 2], **keys)
    assert [listed.step(h).scan for _ in range(3)] == [(5, 1), (6, 2), (5, 1)]
    assert listed.step(h, scan_el_deg=7).scan == (6, 7)
    assert listed.step(h, scan_deg=7).scan == (7, 0)
    assert controller(profile="upa4x2", beam__scan_el_deg=3).step(h, scan_deg=7).scan == (7, 3)
    assert listed.step(h).link == (20, -9) and listed.step(h, comm_el_deg=4).link == (20, 4)
    with pytest.raises(InputError, match="comm_el_deg: it needs a comm_deg"):
        controller(profile="upa4x2").step(h, comm_el_deg=4)
    with pytest.raises(InputError, match="scan_el_deg: 91 is not an angle"):
        listed.step(h, scan_el_deg=91)
    with pytest.raises(InputError, match=r"beam\.scan_el_deg: 3 entries for the 2"):
        controller(beam__scan_el_deg=[1, 2, 3], **keys)
    with pytest.raises(InputError, match=r"beam\.comm_el_deg: it goes with a fixed comm_deg"):
        controller(beam__comm_el_deg=1)

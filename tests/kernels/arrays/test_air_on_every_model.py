"""Ceilings, per-element power and held phases on each kind of array, judged from the codes."""

import numpy as np
import pytest

from jcasd.daemon.control.advice import notes, review
from jcasd.hw_profiles import InputError
from jcasd.kernels.arrays.planar.model import lattice
from jcasd.kernels.arrays.ranges import range_rows
from peers import geometry
from peers.air import driven_beam
from support.air import keep_out
from support.arrays import KINDS, array_of_kind, elevation, scattered, table_profile
from support.beams import controller, gaussian

every_kind = pytest.mark.parametrize("kind", KINDS)
both_powers = pytest.mark.parametrize("power", ["total", "per_element"])
BAND = {"front_end__carrier_ghz": 60, "front_end__bandwidth_ghz": 4}


def patch(kind, max_db):
    heights = {} if kind == "table" else {"from_el_deg": 6, "to_el_deg": 18}
    return keep_out(max_db, 42, 54) | heights


def across(each, points=61):
    elevations = np.linspace(each.get("from_el_deg", 0), each.get("to_el_deg", 0), points)
    return np.meshgrid(np.linspace(each["from_deg"], each["to_deg"], points), elevations)


def sent(beam, power):
    return geometry.weights(beam.codes) if power == "total" else driven_beam("ula16", beam.codes)


def beams(kind, response, control):
    random = np.random.default_rng(0)
    for scan_deg in (-21, 9, -9, 3):
        h = scattered(response, random, random.uniform(-30, 0), elevation(kind, -14))
        yield control.step(h, scan_deg=scan_deg, scan_el_deg=elevation(kind, 12))


@every_kind
@both_powers
def test_a_keep_out_and_the_floor_hold_together(kind, power, tmp_path):
    profile, response = array_of_kind(kind, tmp_path)
    kept_out = patch(kind, -20)
    keys = {"limits__keep_out": [kept_out], "front_end__power": power}
    for beam in beams(kind, response, controller(profile=profile, **keys)):
        made, toward = sent(beam, power), response(*beam.scan)
        assert np.abs(response(*across(kept_out)) @ made).max() <= 0.1
        assert beam.status == "ok"
        assert abs(toward @ made) ** 2 >= 0.81 * 0.5 * np.linalg.norm(toward) ** 2


@pytest.mark.parametrize("kind", ["lattice", "table"])
def test_the_sdp_keeps_to_a_keep_out_and_the_climb_is_near_its_bound(kind, tmp_path):
    profile, response = array_of_kind(kind, tmp_path)
    keys = {"limits__keep_out": [patch(kind, -15)], "limits__mismatch": False}
    control = controller(profile=profile, beam__search="sdp", **keys)
    beam = next(beams(kind, response, control))
    fields = response(*across(patch(kind, -15))) @ geometry.weights(beam.codes)
    assert 20 * np.log10(np.abs(fields).max()) <= -15
    climbed = next(beams(kind, response, controller(profile=profile, **keys)))
    assert 0.95 < climbed.rx_power / control.columns([beam])["sdp_bound"][0] <= 1.001


@every_kind
def test_a_link_in_a_keep_out_is_lost_and_one_above_it_is_not(kind, tmp_path):
    profile, response = array_of_kind(kind, tmp_path)
    control = controller(profile=profile, limits__keep_out=[patch(kind, -20)])
    assert "link" in control.step(response(48, elevation(kind, 12))).unmet
    if kind != "table":
        assert control.step(response(48, -30)).status == "ok"


@both_powers
@pytest.mark.parametrize(("profile", "size"), [("ula32", (32, 1)), ("upa12x4", (12, 4))])
def test_a_keep_out_holds_at_every_frequency(profile, size, power):
    kind, positions = "table" if size[1] == 1 else "lattice", geometry.lattice(*size)
    kept_out = patch(kind, -25)
    keys = {"limits__keep_out": [kept_out], "front_end__power": power}
    az, el = across(kept_out, 41)
    rows = geometry.response(positions, az, el, 1 + np.linspace(-2, 2, 9)[:, None, None] / 60)

    def peak_db(control):
        found = beams(kind, lambda *angles: geometry.response(positions, *angles), control)
        return max(20 * np.log10(np.abs(rows @ sent(beam, power)).max()) for beam in found)

    assert peak_db(controller(profile=profile, **keys, **BAND)) <= -25
    assert peak_db(controller(profile=profile, **keys)) > -25


@pytest.mark.parametrize("mirror", [False, True])
@pytest.mark.parametrize("az_deg", [(20, 35), (-60, -50), (-5, 9), (0, 8), (40, 40), (80, 90)])
@pytest.mark.parametrize("el_deg", [(0, 0), (25, 25), (-40, -30), (-90, 90), (60, 80), (-9, 0)])
def test_range_rows_bound_any_beam_across_the_band(az_deg, el_deg, mirror):
    array, random = lattice(6, 5, 0.5, mirror=mirror, band=0.2), np.random.default_rng(0)
    rows, field, _ = range_rows(array, np.ones(30, bool), az_deg, el_deg, 0.1)
    az, el, frequency = np.meshgrid(*(np.linspace(*s, 9) for s in (az_deg, el_deg, (0.9, 1.1))))
    truth = geometry.response(geometry.lattice(6, 5), -az if mirror else az, el, frequency)
    truth = truth.reshape(-1, 30)
    # The beams that would show a hole: toward each direction, and as weak on the rows as can be.
    form = rows.conj().T @ rows / len(rows) + 1e-4 * np.eye(30)
    trials = np.hstack([np.linalg.solve(form, truth.conj().T), gaussian(random, 30, 20)])
    trials /= np.linalg.norm(trials, axis=0)
    assert (np.abs(truth @ trials).max(0) <= np.abs(rows @ trials).max(0) + 0.1 - field).all()


def test_a_keep_out_holds_on_every_row_of_a_noisy_table(tmp_path):
    module = geometry.Module(geometry.lattice(16, 1))
    text = module.chamber_csv(np.arange(-75, 76, 0.25), noise=0.03)
    control = controller(profile=table_profile(tmp_path, text), limits__keep_out=[keep_out(-20)])
    table = np.loadtxt(tmp_path / "chamber.csv", delimiter=",", skiprows=1)
    rows = table[:, 1::2] + 1j * table[:, 2::2]
    rows *= 4 / np.linalg.norm(rows, axis=1).max()
    for beam in beams("table", module.response, control):
        fields = rows[(table[:, 0] >= 35) & (table[:, 0] <= 50)] @ geometry.weights(beam.codes)
        assert beam.status == "ok" and np.abs(fields).max() <= 0.1


@every_kind
def test_a_phase_is_held_and_words_are_kept_for_each_pair_of_angles(kind, tmp_path):
    profile, response = array_of_kind(kind, tmp_path)
    scans = [(9, 0), (-9, 0)] if kind == "table" else [(9, -12), (9, 12)]
    keys = dict(
        zip(("beam__scan_deg", "beam__scan_el_deg"), np.transpose(scans).tolist(), strict=True)
    )
    holding = controller(profile=profile, beam__hold_phase="scan", **keys)
    keeping = controller(profile=profile, beam__keep_within_db=1, **keys)
    random, fields = np.random.default_rng(0), []
    for _ in range(12):
        beam = holding.step(scattered(response, random, random.uniform(-50, 50), 0))
        fields.append(response(*beam.scan) @ geometry.weights(beam.codes))
    assert np.abs(np.angle(np.divide(fields[2:], fields[:-2]), deg=True)).max() < 6
    kept = [keeping.step(response(-30 + packet / 10, 0)) for packet in range(4)]
    assert [beam.kept for beam in kept] == [False, False, True, True]
    assert kept[0].codes == kept[2].codes != kept[1].codes == kept[3].codes


@every_kind
def test_advice_names_a_scan_in_a_keep_out_by_both_angles(kind, tmp_path):
    keys = {"beam__scan_deg": [-21, 48], "beam__scan_el_deg": elevation(kind, 12)}
    profile, _ = array_of_kind(kind, tmp_path)
    control = controller(profile=profile, limits__keep_out=[patch(kind, -20)], **keys)
    warnings = review(control)
    (warning,) = warnings["floor_beside_ceiling"]
    assert f"scanning at 48°{' at elevation 12°' * (kind != 'table')}, so" in warning
    assert not warnings["ceiling_too_deep"] and not warnings["limit_out_of_reach"]
    assert "as deep as the calibration" in notes(control, None)[-1]


@pytest.mark.parametrize(
    ("kind", "more", "cause"),
    [
        ("lattice", {}, "give from_el_deg and to_el_deg too"),
        ("lattice", {"from_el_deg": 5}, "go together"),
        ("lattice", {"from_el_deg": 5, "to_el_deg": 4}, "must not be above to_el_deg"),
        ("table", {"from_el_deg": 0, "to_el_deg": 4}, "need an array that resolves elevation"),
        ("table", {"to_deg": 80}, "80° is outside the table"),
        ("table2d", {"from_el_deg": 0, "to_el_deg": 40}, "elevation of 40° is outside the table"),
    ],
)
def test_a_keep_out_that_cannot_be_served_is_refused(kind, more, cause, tmp_path):
    with pytest.raises(InputError, match=rf"keep_out\[0\].*{cause}"):
        controller(
            profile=array_of_kind(kind, tmp_path)[0], limits__keep_out=[keep_out(-20) | more]
        )

"""The power that words radiate, and searches that count it."""

import numpy as np
import pytest

from jcasd.daemon.logs.simulate import paper_channel
from peers.air import driven_beam
from support.air import PER_ELEMENT, sent, share_of_optimum
from support.beams import SCAN_FLOOR, controller, limits_of, scene_of

CHANNELS = paper_channel(48, seed=5)


@pytest.mark.parametrize("profile", ["ula16", "phase16", "eder"])
@pytest.mark.parametrize("keys", [{}, PER_ELEMENT])
def test_power_is_what_the_codes_radiate(profile, keys):
    control = controller(None, profile, **keys)
    for h in CHANNELS:
        beam = control.step(h)
        driven = driven_beam(profile, beam.codes)
        np.testing.assert_allclose(beam.w * beam.power**0.5, driven, atol=1e-12)
        assert not keys or np.abs(driven).max() <= 0.25 + 1e-12


def test_without_codes_the_largest_weight_is_at_full_scale():
    beam = controller().step(CHANNELS[0])
    assert np.abs(beam.w).max() * beam.power**0.5 == pytest.approx(0.25)


@pytest.mark.parametrize("profile", ["ula16", "phase16", "ideal"])
def test_per_element_power_is_near_the_optimum(profile):
    assert share_of_optimum(CHANNELS[:16], profile, **PER_ELEMENT) >= 0.98


@pytest.mark.parametrize("reference_db", [0, -30, 20])
def test_calibration_and_dead_elements_count(reference_db, tmp_path):
    gain_db, phase_deg = np.random.default_rng(0).uniform(-1, 1, (2, 16)) * [[1.5], [180]]
    gain_db += reference_db
    rows = "".join(f"{n},{gain_db[n]},{phase_deg[n]}\n" for n in range(16))
    (tmp_path / "unit.csv").write_text(f"element,gain_db,phase_deg\n{rows}")
    (tmp_path / "array.toml").write_text('extends = "ula16"\n[array]\ndead = [3]\n')
    keys = {"front_end__calibration": tmp_path / "unit.csv", **PER_ELEMENT}
    control = controller(None, str(tmp_path / "array.toml"), **keys)
    errors = 10 ** (gain_db / 20) * np.exp(1j * np.radians(phase_deg))
    for h in CHANNELS:
        beam = control.step(h)
        driven, scene = driven_beam("ula16", beam.codes, errors, [3]), scene_of(control, h, beam)
        assert beam.power == pytest.approx(np.linalg.norm(driven) ** 2)
        assert 0.88 < beam.power < 0.95
        assert scene.measure("scan_gain", driven) == pytest.approx(beam.scan_gain)
        assert beam.scan_gain >= SCAN_FLOOR


@pytest.mark.parametrize("profile", ["ula16", "eder", "ideal"])
@pytest.mark.parametrize(
    ("problem", "keys"),
    [
        *((problem, {}) for problem in ("P1", "P2", "P3", "P6", "P7", "P8")),
        ("P4", {"beam__search": "split"}),
        ("P5", {"limits__mismatch": 0.15}),
        ("P5", {"limits__directions": [{"deg": 45, "scan_gain": 0.4}]}),
    ],
)
def test_every_limit_is_of_the_driven_beam(profile, problem, keys):
    control = controller(problem, profile, **keys, **PER_ELEMENT)
    for h in paper_channel(16, array=control.front_end.array):
        beam = control.step(h)
        scene, driven = scene_of(control, h, beam), sent(control, beam)
        for name, bound in limits_of(control, scene, beam).items():
            of = beam.w if name == "mismatch" else driven
            assert scene.worst_share({name: bound}, of) >= 1 - 1e-6
        assert beam.status == "ok" and np.abs(driven).max() <= 0.25 + 1e-7
        assert beam.sector_power == pytest.approx(scene.measure("sector_power", driven), 1e-5)
        assert np.linalg.norm(beam.w_ideal) == pytest.approx(1)


@pytest.mark.parametrize("profile", ["ula16", "ideal"])
def test_a_baseline_is_rounded_and_measured(profile):
    total, driven = (controller("M1", profile, **k).step(CHANNELS[0]) for k in ({}, PER_ELEMENT))
    assert driven.codes == total.codes and driven.power == pytest.approx(total.power)
    assert driven.rx_power == pytest.approx(total.rx_power * total.power)

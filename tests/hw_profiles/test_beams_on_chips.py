"""The controller's bytes, clocked into models of the chips, make the beam that it reports."""

import numpy as np
import pytest
from pytest import approx

from jcasd.daemon.config.load import load_config
from jcasd.daemon.control.controller import Controller
from support.chips import (
    HARDWARE,
    cn0566_path_errors,
    gain_toward,
    has_lobes,
    path_toward,
    powered_board,
)
from support.profiles import phasor

# Neither pair is its own mirror image, and both lobes stand well off broadside.
DIRECTIONS = [(27.0, -13.0), (-41.0, 12.0)]


def controller_for(profile, problem="P5", **front_end):
    keys = {f"front_end.{key}": value for key, value in front_end.items()}
    return Controller(load_config(problem=problem, settings={"front_end.profile": profile, **keys}))


def beam_on(chips, controller, link_deg, scan_deg):
    path = path_toward(link_deg, controller.front_end.elements, chips.spacing)
    beam = controller.step(path, scan_deg=scan_deg)
    chips.clock(beam.writes)
    return beam, chips.weights()


def likeness(first, second):
    return abs(np.vdot(first, second)) / np.linalg.norm(first) / np.linalg.norm(second)


@pytest.mark.parametrize("problem", ["P1", "P5"])
@pytest.mark.parametrize("profile", ["adar1000", "cn0566", "eder"])
def test_the_bytes_put_one_lobe_on_the_link_and_one_on_the_scan(profile, problem):
    controller, chips = controller_for(profile, problem), powered_board(profile)
    for directions in DIRECTIONS:
        beam, weights = beam_on(chips, controller, *directions)
        assert beam.status == "ok"
        assert has_lobes(weights, chips.spacing, directions)
        assert likeness(weights, beam.w) > 0.998
        assert gain_toward(directions[1], weights, chips.spacing) == approx(
            beam.scan_gain, rel=0.04
        )
        # The check can fail: on a mirror, and on channels swapped in pairs.
        assert not has_lobes(weights.conj(), chips.spacing, directions)
        assert not has_lobes(weights.reshape(-1, 2)[:, ::-1].ravel(), chips.spacing, directions)


@pytest.mark.parametrize("directions", DIRECTIONS)
def test_a_real_cn0566_forms_its_lobes_only_with_its_calibration(directions):
    errors, chips = cn0566_path_errors(), powered_board("cn0566")
    calibration = HARDWARE / "cn0566_example_calibration.csv"
    beam, weights = beam_on(chips, controller_for("cn0566", calibration=calibration), *directions)
    assert beam.status == "ok"
    assert has_lobes(errors * weights, chips.spacing, directions)
    assert likeness(errors * weights, beam.w) > 0.998

    _, weights = beam_on(chips, controller_for("cn0566"), *directions)
    assert not has_lobes(errors * weights, chips.spacing, directions)


def test_a_lagging_board_with_errors_and_a_dead_element(tmp_path):
    rng = np.random.default_rng(0)
    gain_db, phase_deg = rng.uniform(-1.5, 1.5, 16), rng.uniform(-180, 180, 16)
    rows = "".join(f"{m},{gain_db[m]},{phase_deg[m]}\n" for m in range(16))
    (tmp_path / "unit.csv").write_text("element,gain_db,phase_deg\n" + rows)
    (tmp_path / "board.toml").write_text("extends = 'adar1000'\narray.dead = [5]\nphase.sign = -1")
    controller = controller_for(tmp_path / "board.toml", calibration=tmp_path / "unit.csv")

    beam, weights = beam_on(powered_board("adar1000"), controller, *DIRECTIONS[0])
    assert np.argmin(abs(weights)) == 5
    radiated = weights.conj() * phasor(gain_db, phase_deg) * (np.arange(16) != 5)
    assert beam.status == "ok"
    assert has_lobes(radiated, 0.5, DIRECTIONS[0])
    assert likeness(radiated, beam.w) > 0.998

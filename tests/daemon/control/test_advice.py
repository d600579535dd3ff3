import pytest

from jcasd.daemon import Controller, load_config
from jcasd.daemon.control.advice import review


def advice(*settings, problem=None):
    controller = Controller(load_config(None, problem, ["loop.deadline_us=1e7", *settings]))
    warnings = [text for texts in review(controller).values() for text in texts]
    assert controller.beams_sent == 0
    return warnings


@pytest.mark.parametrize("problem", ["unconstrained", "M2", "P1", "P2", "P5", "P6", "P7", "P8"])
def test_a_sound_problem_has_no_warning(problem):
    assert advice(problem=problem) == []


@pytest.mark.parametrize("profile", ["ideal", "phase16", "cn0566", "eder", "ula64"])
def test_the_defaults_have_no_warning_on_any_hardware(profile):
    assert advice(f"front_end.profile={profile}") == []


@pytest.mark.parametrize(
    ("settings", "start"),
    [
        (["scan_gain=7"], "limits.scan_gain: a gain of 392.00 is out of reach"),
        (["directions=[{deg=40, scan_gain=2}]"], "limits.directions[0]: a gain of 32.00"),
        (["scan_gain=false", "rx_power=1.2"], "limits.rx_power: out of reach"),
        (["scan_gain=false", "sector_power=3"], "limits.sector_power: out of reach"),
        (["scan_gain=false", "mismatch=0"], "limits.mismatch: out of reach"),
        (["rx_power=0.95"], "limits.scan_gain, limits.rx_power: out of reach together"),
        (["directions=[{deg=60, scan_gain=1.3}]"], "limits.scan_gain, limits.directions[0]: out"),
    ],
)
def test_a_limit_out_of_reach_is_named(settings, start):
    (warning,) = advice(*(f"limits.{setting}" for setting in settings))
    assert warning.startswith(start)


def test_a_calibration_without_codes_to_correct_is_named(tmp_path):
    rows = "".join(f"{element},0,{10 * element}\n" for element in range(16))
    (tmp_path / "unit.csv").write_text(f"element,gain_db,phase_deg\n{rows}")
    calibration = f"front_end.calibration={tmp_path / 'unit.csv'}"
    (warning,) = advice("front_end.profile=ideal", calibration)
    assert warning.startswith("front_end.calibration: ideal") and advice(calibration) == []

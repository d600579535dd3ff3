import pytest

from jcasd.daemon import load_config
from support.daemons import run_jcasd


def test_what_check_prints_is_the_configuration_in_force(tmp_path):
    settings = ["beam.rho=0.4", "limits.directions=[{deg = 35, scan_gain = 0.4}]"]
    done = run_jcasd("check", "--problem", "P7", *(f"--set={each}" for each in settings))
    assert done.returncode == 0
    (tmp_path / "printed.toml").write_text(done.stdout)
    assert load_config(tmp_path / "printed.toml") == load_config(None, "P7", settings)


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["--config", "absent.toml"], "absent.toml"),
        (["--problem", "P9"], "unknown problem"),
        (["--set", "beam.rho"], "KEY=VALUE"),
        (["--set", "beam.sidelobe_db=-115"], "cannot be met"),
        (["--set", "beam.sidelobe_db=-45"], "limits.scan_gain out of reach"),
    ],
)
def test_a_configuration_that_cannot_work_is_named(words, cause):
    done = run_jcasd("check", *words)
    assert done.returncode == 2
    assert cause in done.stderr


def test_a_deadline_or_floor_out_of_reach_is_a_warning():
    done = run_jcasd("check", "--set=loop.deadline_us=1", "--set=limits.scan_gain=2")
    assert done.returncode == 0
    assert "loop.deadline_us: 1 µs looks out of reach" in done.stderr
    assert "every beam will be relaxed" in done.stderr

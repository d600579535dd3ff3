"""What the commands print suits any encoding, and users' text in it stays text."""

import os
import subprocess
import tomllib

import pytest

from support.daemons import JCASD

ESCAPE = "a\x1b]0;b\x9b2J"


def run(*words, encoding="utf-8", cwd=None):
    environment = os.environ | {"PYTHONIOENCODING": encoding}
    done = subprocess.run([JCASD, *words], capture_output=True, env=environment, cwd=cwd)
    out, errors = done.stdout.decode(encoding), done.stderr.decode(encoding)
    assert "Traceback" not in errors
    assert (out + errors).replace("\n", "").isprintable()
    return done.returncode, out, errors


def test_signs_that_the_encoding_lacks_are_spelled_out():
    assert "+/-90 deg without a grating lobe" in run("profiles", "ula4", encoding="ascii")[1]
    assert "a number >= 0" in run("check", "--set", "beam.rho=2", encoding="latin-1")[2]


@pytest.mark.parametrize("encoding", ["utf-8", "ascii"])
def test_check_prints_the_same_configuration_to_any_terminal(encoding):
    path = f"{ESCAPE}/5°中😀/b"
    status, out, errors = run("check", "--set", f"record.path={path}", encoding=encoding)
    assert status == 0 and "warning" in errors
    assert tomllib.loads(out)["record"]["path"] == path


@pytest.mark.parametrize(
    "words",
    [
        ("check", "--config", ESCAPE),
        ("check", ESCAPE),
        ("check", f"--{ESCAPE}"),
        ("check", "--problem", ESCAPE),
        ("check", "--config", "9" * 5000),
        ("compare", "a.npy", "--profile", "9" * 5000),
        ("check", "--set", r'front_end.profile="a\u0000b"'),
    ],
    ids=range(7),
)
def test_a_refusal_shows_an_argument_as_text(words):
    assert run(*words)[0] == 2


def test_an_unread_column_is_warned_of_once(tmp_path):
    (tmp_path / "a.csv").write_text("element,gain_db,phase_deg,temp\n0,0,0,21\n1,0,9,22\n")
    status, _, errors = run(
        "profiles", "ula2", "--set", "front_end.calibration=a.csv", cwd=tmp_path
    )
    assert status == 0 and errors.count("jcasd: warning: a.csv: not read: temp") == 1

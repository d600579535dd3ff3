"""A file of probes, in each set of columns and as people save it."""

import numpy as np
import pytest

from jcasd.hw_profiles import load_front_end
from jcasd.hw_profiles.probes import with_probes
from jcasd.hw_profiles.reading.errors import InputError
from jcasd.hw_profiles.stored import front_end_from_plain, front_end_to_plain
from peers.air import driven_beam
from support.probes import write_table

RANDOM = np.random.default_rng(0)
PHASE_DEG, GAIN_DB = RANDOM.uniform(-180, 180, (5, 4)), RANDOM.uniform(-6, 0, (5, 4))
WEIGHTS = 10 ** (GAIN_DB / 20) * np.exp(1j * np.radians(PHASE_DEG))
ERRORS = np.array([1, 1j, 0.1, -1])
CLEAN = "phase_deg_0,phase_deg_1,phase_deg_2,phase_deg_3\n0,22.5,45,67.5\n0,-90,180,90\n"


def read(path, profile="ula4", **keys):
    return with_probes(load_front_end(profile, **keys), path).probes


@pytest.mark.parametrize("profile", ["ula16", "phase16"])
def test_codes_give_the_driven_beam(profile, tmp_path):
    front_end = load_front_end(profile)
    codes = front_end.state_codes[RANDOM.integers(0, len(front_end.state_codes), (3, 16))]
    by_field = dict(zip(front_end.fields, np.moveaxis(codes, 2, 0), strict=True))
    file = write_table(tmp_path / "p.csv", **{f"code_{k}": v for k, v in by_field.items()})
    for row, probe in enumerate(read(file, profile)):
        expected = driven_beam(profile, {field: values[row] for field, values in by_field.items()})
        np.testing.assert_allclose(probe, expected, atol=1e-12)


@pytest.mark.parametrize(
    ("columns", "weights"),
    [
        ({"re": WEIGHTS.real, "im": WEIGHTS.imag}, WEIGHTS),
        ({"w_re": WEIGHTS.real, "w_im": WEIGHTS.imag}, WEIGHTS),
        ({"gain_db": GAIN_DB, "phase_deg": PHASE_DEG}, WEIGHTS),
        ({"Phase (rad)": np.radians(PHASE_DEG)}, WEIGHTS / np.abs(WEIGHTS)),
    ],
)
def test_commanded_values_are_not_rounded_and_the_calibration_multiplies_them(
    columns, weights, tmp_path
):
    (errors := tmp_path / "errors.csv").write_text(
        "element,gain_db,phase_deg\n0,0,0\n1,0,90\n2,-20,0\n3,0,180\n"
    )
    probes = read(write_table(tmp_path / "p.csv", **columns), calibration=errors)
    np.testing.assert_allclose(probes, weights * ERRORS, atol=1e-12)


@pytest.mark.parametrize(
    "saved",
    [
        CLEAN.upper().replace("\n", "\r\n").encode("utf-16"),
        CLEAN.replace(",", ";").replace(".", ",").encode("utf-8-sig"),
        f"Codebook 7\n\n# by the vendor\n{CLEAN}\n\n".replace(",", "\t").encode(),
        b"beam,Phase 4 [deg],Phase 3 [deg],Phase 2 [deg],Phase 1 [deg]\n"
        b"0,67.5,45,22.5,0\n1,90,180,-90,0\n",
    ],
)
def test_any_saved_form_gives_the_same_probes(saved, tmp_path):
    (tmp_path / "p.csv").write_bytes(saved)
    expected = np.exp(1j * np.radians([[0, 22.5, 45, 67.5], [0, -90, 180, 90]]))
    np.testing.assert_allclose(read(tmp_path / "p.csv"), expected, atol=1e-12)


CODES = ",".join(f"code_{field}_{n}" for field in ("phase", "gain") for n in range(4))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (CLEAN.split("\n")[0], "no rows"),
        (CLEAN.replace(",phase_deg_3", ",other"), "3 columns of phase_deg, from 0 to 2"),
        (CLEAN.replace("phase_deg", "phase"), "expected one set of columns"),
        (CLEAN.replace("phase_deg", "code_phase"), "code_phase_0, … and code_gain_0"),
        (CLEAN.replace("180", "nan"), "row 3.*phase_deg_2"),
        (CLEAN.replace("180", ""), "row 3.*phase_deg_2"),
        (CLEAN + "0,0,0,0\n" * 1023, "row 1026.*limit of 1,024"),
        (f"{CODES}\n0,0,999,0,0,0,0,0\n", "row 2: ula4 has no state code_phase_2 = 999"),
        (f"{CODES}\n0,0,1.5,0,0,0,0,0\n", "row 2.*code_phase_2"),
        ("re0,im0,re1,im1,re2,im2,re3,im3\n0,0,0,0,0,0,0,0\n", "no probe drives"),
    ],
    ids=range(10),
)
def test_a_bad_file_is_refused_with_its_place(text, cause, tmp_path):
    (tmp_path / "p.csv").write_text(text)
    with pytest.raises(InputError, match=f"p.csv.*{cause}"):
        read(tmp_path / "p.csv")


def test_a_stored_front_end_keeps_its_probes(tmp_path):
    file = write_table(tmp_path / "p.csv", re=WEIGHTS.real, im=WEIGHTS.imag)
    stored = front_end_to_plain(with_probes(load_front_end("ula4"), file))
    np.testing.assert_array_equal(front_end_from_plain(stored).probes, WEIGHTS)
    with pytest.raises(InputError):
        front_end_from_plain(stored | {"probe_count": 6})


@pytest.mark.parametrize(
    ("other", "cause"),
    [
        ("amplitude", "amplitude_0 name no known unit"),
        ("gain", "gain_0 name no known unit"),
        ("re", "phase_deg_0, re_0 do not make one set"),
    ],
)
def test_a_refusal_names_the_columns_at_fault(other, cause, tmp_path):
    file = write_table(tmp_path / "p.csv", **dict.fromkeys(("phase_deg", other), np.ones((2, 16))))
    with pytest.raises(InputError, match=f"phase_deg_11, …; columns such as {cause}"):
        read(file, "ula16")


def test_weights_are_read_as_replay_names_them_unless_codes_stand_beside_them(tmp_path):
    names = ",".join(f"w_{n}_{part}" for n in range(4) for part in ("re", "im"))
    (file := tmp_path / "p.csv").write_text(f"{names}\n1,0,0,1,-1,0,0,-1\n")
    np.testing.assert_array_equal(read(file), [[1, 1j, -1, -1j]])
    file.write_text(f"{CODES},{names}\n0,0,0,0,9,9,9,9,1,0,0,1,-1,0,0,-1\n")
    np.testing.assert_allclose(np.angle(read(file)), 0, atol=1e-12)

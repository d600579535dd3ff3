"""A chamber's CSV, in the forms in which it is saved."""

import re

import numpy as np
import pytest

from jcasd.hw_profiles import InputError, load_front_end
from peers import geometry
from support.arrays import MODULE, table_profile

AZIMUTHS = np.arange(-60, 61, 3.0)
TRUTH = geometry.Module(geometry.lattice(4, 1))
PARTS = {
    "re": np.real,
    "im": np.imag,
    "db": lambda a: 20 * np.log10(np.abs(a)),
    "size": np.abs,
    "deg": lambda a: np.angle(a, deg=True),
    "rad": np.angle,
}


def table(angles, rows, first="pan", names=("re{}", "im{}"), parts=("re", "im"), start=0):
    header = [first, *(name.format(start + m) for m in range(rows.shape[1]) for name in names)]
    cells = np.stack([PARTS[part](rows) for part in parts], axis=-1).reshape(len(rows), -1)
    lines = np.column_stack([angles, cells]).astype(str)
    return "".join(",".join(line) + "\n" for line in [header, *lines])


CLEAN = table(AZIMUTHS, TRUTH.response(AZIMUTHS))


def read(folder, text, more=""):
    return load_front_end(table_profile(folder, text, more)).array


def error_against(array, module, *angles):
    """The worst miss, as a share of the response, once the scale and each phase are taken out."""
    ours, truth = array.response(*angles), module.response(*angles)
    turns = np.exp(1j * np.angle((ours * truth.conj()).sum(axis=-1, keepdims=True)))
    truth = (
        truth * turns * np.median(np.linalg.norm(ours, axis=-1) / np.linalg.norm(truth, axis=-1))
    )
    return (np.linalg.norm(ours - truth, axis=-1) / np.linalg.norm(truth, axis=-1)).max()


ROWS = TRUTH.response(AZIMUTHS)
CIRCLE = np.arange(0, 360, 3.0)
SPACED = table(
    AZIMUTHS, ROWS, "Azimuth (deg)", ("Gain {} (dB)", "Phase {} (deg)"), ("db", "deg"), 1
)
FORMS = {
    "clean": CLEAN,
    "gain and phase": table(AZIMUTHS, ROWS, "az", ("gain{}", "phase{}"), ("db", "deg")),
    "units": table(
        np.radians(AZIMUTHS),
        ROWS,
        "Azimuth (rad)",
        ("Mag {} (lin)", "Phase {} (rad)"),
        ("size", "rad"),
        1,
    ),
    "imaginary first": table(AZIMUTHS, ROWS, "deg", ("ant{}_imag", "ant{}_real"), ("im", "re")),
    "backwards and faint": table(AZIMUTHS[::-1], 1e-9 * ROWS[::-1]),
    "a whole turn": table(CIRCLE, TRUTH.response((CIRCLE + 180) % 360 - 180)),
    "tabs": SPACED.replace(",", "\t"),
    "a wobbling tilt": table(np.c_[AZIMUTHS, 0.3 * np.sin(AZIMUTHS)], ROWS, "pan,tilt"),
    "a continental spreadsheet": CLEAN.replace(",", ";").replace(".", ",").upper(),
    "a title and empty cells": "Chamber 2\n" + CLEAN + "61.5,1,,,,,,,\n63,,,,,,,,\n",
}


@pytest.mark.parametrize("form", FORMS)
def test_each_form_gives_the_same_array(form, tmp_path):
    array = read(tmp_path, FORMS[form])
    assert array.elements == 4 and error_against(array, TRUTH, np.arange(-59, 60)) < 1e-3
    assert np.linalg.norm(array.responses, axis=-1).max() == pytest.approx(2)
    assert array.coverage[0] == pytest.approx((-90, 90) if form == "a whole turn" else (-60, 60))


def noisy(module, az, el):
    random, rows = np.random.default_rng(0), module.response(az, el)
    rows = rows + random.standard_normal((*rows.shape, 2)) @ [0.02, 0.02j]
    return rows * np.exp(2j * np.pi * random.random((len(rows), 1)))


def test_a_sweep_out_and_back_does_not_swing_between_its_rows(tmp_path):
    angles = np.r_[AZIMUTHS, AZIMUTHS[::-1] + 0.01]
    array = read(tmp_path, table(angles, noisy(TRUTH, angles, 0)))
    assert error_against(array, TRUTH, np.arange(-59, 60, 0.5)) < 0.15


@pytest.mark.parametrize("sweep", ["rings", "scattered", "twice"])
def test_directions_off_a_grid_do_not_swing_between_their_rows(sweep, tmp_path):
    if sweep == "rings":
        turn, tilt = np.radians(np.meshgrid(np.arange(0, 360, 3), np.arange(3, 46, 3))).reshape(
            2, -1
        )
        az = np.r_[0, np.degrees(np.arctan(np.tan(tilt) * np.cos(turn)))]
        el = np.r_[0, np.degrees(np.arcsin(np.sin(tilt) * np.sin(turn)))]
    elif sweep == "scattered":
        az, el = np.random.default_rng(0).uniform(-36, 36, (2, 1500))
    else:
        once = np.reshape(np.meshgrid(*[np.arange(-33, 34, 3)] * 2), (2, -1))
        az, el = np.c_[once, once + 0.02]
    module = geometry.Module(MODULE)
    array = read(tmp_path, table(np.c_[az, el], noisy(module, az, el), "az,el"))
    assert error_against(array, module, *np.meshgrid(*[np.arange(-30, 31)] * 2)) < 0.15


def test_only_a_gap_that_is_too_wide_gets_a_warning(tmp_path, caplog):
    for half_deg in (2, 14):
        assert not caplog.text
        kept = np.abs(AZIMUTHS - 15) > half_deg
        read(tmp_path, table(AZIMUTHS[kept], ROWS[kept]))
    assert "chamber.csv: the gap from 0° (row 22) to 30° (row 23) is too wide" in caplog.text


AZ, EL = np.reshape(np.meshgrid(AZIMUTHS, np.arange(-30, 31, 3.0)), (2, -1))
RADIUS = np.hypot(AZ / 60, EL / 30)


def read_part(folder, kept, side):
    rows = noisy(geometry.Module(geometry.lattice(side, side)), AZ[kept], EL[kept])
    return read(folder, table(np.c_[AZ, EL][kept], rows, "az,el"))


@pytest.mark.parametrize("side", [4, 8])
@pytest.mark.parametrize(
    "kept",
    [(AZ == 0) | (EL == 0), abs(AZ) == 2 * abs(EL), (abs(AZ) == 60) | (abs(EL) == 30)],
    ids=["two cuts", "two slanting cuts", "a frame"],
)
def test_a_table_that_is_mostly_gaps_is_refused(kept, side, tmp_path):
    with pytest.raises(InputError, match=r"csv: [6-9]\d% of the table lies in gaps .* \(row \d+\)"):
        read_part(tmp_path, kept, side)


@pytest.mark.parametrize(
    ("kept", "gap"),
    [
        (
            (AZ <= 0) | (EL <= 0),
            r"azimuth 0°, elevation 30° \(row \d+\) to azimuth 60°, elevation 0°",
        ),
        ((abs(AZ) > 16) | (EL < 10), r"azimuth -18°, elevation \d+° \(row \d+\) to azimuth 18°"),
        ((AZ % 15 == 0) & (EL % 15 == 0), "azimuth"),
    ],
    ids=["an L", "a notch", "coarse steps"],
)
def test_a_region_far_from_every_row_gets_a_warning(kept, gap, tmp_path, caplog):
    read_part(tmp_path, kept, 8)
    assert re.search(f"the gap from {gap}.* is too wide", caplog.text)


def test_a_disc_has_no_gap_and_does_not_serve_its_corners(tmp_path, caplog):
    array = read_part(tmp_path, RADIUS <= 1, 8)
    assert not caplog.text
    assert array.covers(AZ, EL)[RADIUS <= 1].all() and not array.covers(AZ, EL)[RADIUS > 1.01].any()


def test_two_ends_of_a_sweep_are_no_table(tmp_path):
    kept = abs(AZIMUTHS) >= 42
    with pytest.raises(InputError, match=r"70% of the table .* from -42° \(row 8\) to 42°"):
        read(tmp_path, table(AZIMUTHS[kept], ROWS[kept]))


@pytest.mark.parametrize("start", [0, -0.01, -90, -360])
def test_a_turn_may_end_where_it_began(start, tmp_path):
    angles = start + np.arange(0, 361, 3.0)
    array = read(tmp_path, table(angles, noisy(TRUTH, (angles + 180) % 360 - 180, 0)))
    assert array.coverage[0] == pytest.approx((-90, 90), abs=3)
    assert error_against(array, TRUTH, np.arange(-59, 60)) < 0.15


@pytest.mark.parametrize(("tilt", "bias"), [(0, 0), (0, 0.06), (5, 0)])
def test_a_sweep_lies_at_the_tilt_that_its_readings_jitter_about(tilt, bias, tmp_path):
    read_back = np.random.default_rng(0).normal(tilt + bias, 0.02, len(AZIMUTHS))
    array = read(tmp_path, table(np.c_[AZIMUTHS, read_back], ROWS, "pan,tilt"))
    assert array.coverage == ((-60, 60), (tilt, tilt))


@pytest.mark.parametrize("jitter", [0, 0.02])
def test_both_angles_may_count_to_360(jitter, tmp_path):
    module = geometry.Module(geometry.lattice(3, 3))
    angles = np.random.default_rng(0).normal(np.c_[AZ, EL] % 360, jitter)
    array = read(tmp_path, table(angles, module.response(AZ, EL), "pan,tilt"))
    assert array.coverage == ((-60, 60), (-30, 30))
    assert error_against(array, module, 13, -12) < 1e-3


@pytest.mark.parametrize(("cell", "every"), [("NaN", 1), ("", 1), ("-inf", 1), ("nan", 2)])
def test_a_dead_element_needs_no_numbers(cell, every, tmp_path):
    header, *rows = (line.split(",") for line in SPACED.splitlines())
    for row in rows[::every]:
        row[7:] = cell, cell
    array = read(tmp_path, "\n".join(map("\t".join, [header, *rows])), "dead = [3]")
    living = np.abs(ROWS) * [1, 1, 1, 0]
    living *= 2 / np.linalg.norm(living, axis=1).max()
    np.testing.assert_allclose(np.abs(array.responses[0]), living)


def test_a_dead_element_keeps_the_numbers_that_it_has(tmp_path):
    array = read(tmp_path, CLEAN + "63,,,,,,,,\n", "dead = [3]")
    np.testing.assert_array_equal(array.responses, read(tmp_path, CLEAN).responses)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (CLEAN.replace("pan", "time"), "expected a column of azimuths"),
        (CLEAN.replace("im2", "note"), "there is no im for element 2"),
        (CLEAN + "3,1,0,1,0,1,0,1,0\n", r"row 43: 3° is already in row 23"),
        (CLEAN + "61,1,0,x,0,1,0,1,0\n", "row 43: .* not a number"),
        (CLEAN.splitlines()[0], "fewer than 2 rows"),
        (table(np.c_[AZIMUTHS, AZIMUTHS], ROWS, "theta,phi"), "call them az and el"),
        (table(np.c_[AZIMUTHS, AZIMUTHS], ROWS, "az,el"), "along one slanting line"),
        (table(AZIMUTHS, ROWS * [1, 1, np.nan, 1]), "row 2 has no re2; .* list 2 in array.dead"),
    ],
    ids=range(8),
)
def test_a_bad_table_is_refused_with_its_place(text, cause, tmp_path):
    with pytest.raises(InputError, match=rf"chamber\.csv: .*{cause}"):
        read(tmp_path, text)

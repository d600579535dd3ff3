import numpy as np
import pytest
from pytest import approx

from jcasd.hw_profiles import InputError, load_front_end
from jcasd.hw_profiles.profile_file import builtin_names, read_profile
from jcasd.hw_profiles.reach import reach
from support.beams import line
from support.profiles import array_of, load_text, phasor, response

PAIR = array_of(2)


def test_ula16_is_the_generic_profile():
    front_end = load_front_end("ula16")
    assert (front_end.elements, front_end.spacing) == (16, 0.5)
    assert (front_end.fields, front_end.write_encoder) == (("phase", "gain"), None)
    phase, gain = front_end.state_codes.T
    assert len(set(zip(phase, gain, strict=True))) == 64 * 64
    assert front_end.tables[0] == approx(phasor(-0.5 * gain, phase * 360 / 64))


@pytest.mark.parametrize(
    ("name", "elements", "fields"),
    [
        ("ideal", 16, ()),
        ("ideal2", 2, ()),
        ("ULA1024", 1024, ("phase", "gain")),
        ("phase5", 5, ("phase",)),
        ("twoshifter4", 4, ("phase_a", "phase_b")),
    ],
)
def test_generic_arrays_come_in_any_size(name, elements, fields):
    front_end = load_front_end(name)
    assert (front_end.elements, front_end.fields) == (elements, fields)


@pytest.mark.parametrize("name", builtin_names())
def test_every_builtin_gives_its_sources_and_what_is_unverified(name):
    about = read_profile(name).keys.about
    assert about.description and about.sources and about.unverified


@pytest.mark.parametrize(
    ("sections", "codes", "expected"),
    [
        ("[phase]\nbits = 1", {"phase": 1}, -1),
        ("[phase]\nbits = 2\nsign = -1", {"phase": 1}, -1j),
        ("[phase]\nbits = 3\nstep_deg = 30", {"phase": 3}, 1j),
        ("[phase]\nbits = 2\nshifters = 2", {"phase_a": 0, "phase_b": 1}, 0.5 + 0.5j),
        ("[phase]\nbits = 2\nshifters = 2", {"phase_a": 1, "phase_b": 3}, 0),
        ("[phase]\nbits = 2\n[gain]\nbits = 1\nstep_db = 20", {"phase": 1, "gain": 0}, 0.1j),
        ("[phase]\nbits = 1\n[gain]\nlevels = [[9, 3], [4, -17]]", {"phase": 0, "gain": 4}, 0.1),
        ("[iq]\nbits = 2", {"i": 3, "q": 1}, (1.5 - 0.5j) / abs(1.5 + 1.5j)),
        ("[iq]\nbits = 2\nsign = -1", {"i": 3, "q": 1}, (1.5 + 0.5j) / abs(1.5 + 1.5j)),
        ("[iq]\nbits = 3\ncoding = 'twos_complement'", {"i": 7, "q": 3}, (-1 + 3j) / 32**0.5),
        ("[iq]\nbits = 3\ncoding = 'sign_magnitude'", {"i": 7, "q": 2}, (-3 + 2j) / 18**0.5),
    ],
)
def test_codes_mean_what_the_profile_says(tmp_path, sections, codes, expected):
    found = response(load_text(tmp_path, PAIR + sections), **codes)
    assert found == approx(expected, rel=1e-12, abs=0)


def test_spacing_follows_the_carrier(tmp_path):
    assert load_front_end("cn0566").spacing == approx(14 / 29.2480, rel=1e-5)
    assert load_front_end("cn0566", carrier_ghz=10).spacing == approx(14 / 29.9792, rel=1e-5)
    assert load_front_end("cn0566", spacing=0.61).spacing == 0.61
    assert load_text(tmp_path, PAIR + "carrier_ghz = 28", carrier_ghz=14).spacing == 0.25
    assert load_text(tmp_path, PAIR, carrier_ghz=14).spacing == 0.5
    with pytest.raises(InputError, match=r"cn0566: carrier_ghz is 1025, outside .* 8 to 16"):
        load_front_end("cn0566", carrier_ghz=1025)


def test_a_dead_element_passes_nothing(tmp_path):
    assert load_text(tmp_path, array_of(4) + "dead = [2]").factors.tolist() == [1, 1, 0, 1]


def test_extending_replaces_only_what_is_given(tmp_path):
    (tmp_path / "gain.csv").write_text("code,gain_db,phase_deg\n0xFF,12,0\n0x90,-8,30\n")
    front_end = load_text(
        tmp_path,
        "extends = 'cn0566'\n[array]\nspacing = 0.6\n"
        "[phase]\nsign = -1\n[gain]\ntable = 'gain.csv'",
    )
    assert (front_end.elements, front_end.spacing) == (8, 0.6)
    assert response(front_end, phase=32, gain=0x90) == approx(phasor(-20, 30 - 90))
    assert front_end.write_encoder is not None
    names = [file.name for file in front_end.files]
    assert names == ["board.toml", "cn0566.toml", "adar1000.toml", "gain.csv"]


def test_false_removes_an_inherited_section(tmp_path):
    assert load_text(tmp_path, "extends = 'ula8'\ngain = false").fields == ("phase",)


def test_a_fault_in_an_extended_file_names_that_file(tmp_path):
    (tmp_path / "base.toml").write_text(array_of(1))
    with pytest.raises(InputError, match=r"base\.toml: array\.elements"):
        load_text(tmp_path, "extends = 'base.toml'")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (array_of(1025), r"array\.elements: 1025 is not allowed"),
        (PAIR.replace("0.5", "0"), r"array\.spacing: 0 is not allowed"),
        (PAIR.replace("0.5", "nan"), r"array\.spacing"),
        (PAIR + "spacing_mm = 3", "exactly one of spacing, spacing_mm"),
        (PAIR.replace("spacing", "spacing_mm"), "needs array.carrier_ghz"),
        (PAIR + "dead = [2]", "dead names element 2"),
        (PAIR + "dead = [1]", "at least two"),
        (PAIR + "[phase]\nbit = 6", r"phase\.bit: unknown key; did you mean bits"),
        (PAIR + "[gain]\nbits = 2\nstep_db = -1", r"\[gain\] needs \[phase\]"),
        (PAIR + "[phase]\nbits = 2\n[iq]\nbits = 2", "not both"),
        (PAIR + "[phase]\nbits = 2\n[gain]\nbits = 2", "exactly one of step_db"),
        (PAIR + "[phase]\nbits = 2\n[gain]\nlevels = [[1, 0], [1, 3]]", "code 1 is given twice"),
        (PAIR + "[phase]\nbits = 20\nshifters = 2", "the limit is 1,048,576"),
        ("extends = 'board.toml'", "a circle"),
        ("extends = 'edr'", "extends: edr: no such profile .did you mean eder"),
    ],
)
def test_a_bad_profile_names_the_file_and_the_cause(tmp_path, text, message):
    with pytest.raises(InputError, match=rf"board\.toml: .*{message}"):
        load_text(tmp_path, text)


def test_reach_is_worked_out_from_the_states():
    assert reach(load_front_end("ula16")) == approx((5.625, 31.5, 0.5))
    assert reach(load_front_end("phase16")) == approx((5.625, 0, 0), abs=1e-9)
    assert reach(load_front_end("eder")).gain_range_db == approx(20 * np.log10(63))
    assert [line(8, d).clear_of_grating_lobes_deg() for d in (0.4, 2 / 3, 2)] == approx([90, 30, 0])

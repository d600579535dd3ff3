import itertools

import numpy as np
import pytest
from pytest import approx

from jcasd.hw_profiles import InputError
from support.profiles import array_of, load_text, phasor, response

STATES = "[states]\nfields = ['phase', 'gain']\ntable = 'states.csv'"
PHASE = "[phase]\nbits = 2\ntable = 'states.csv'"


def load(folder, table, sections, elements=2):
    (folder / "states.csv").write_text(table)
    return load_text(folder, array_of(elements) + sections)


def test_gain_may_vary_with_phase(tmp_path):
    table = "code,phase_deg,gain_db\n1,170,-4\n0,2,-3\n"
    front_end = load(tmp_path, table, PHASE + "\n[gain]\nbits = 1\nstep_db = -6")
    assert len(front_end.tables) == 1
    assert response(front_end, phase=1, gain=1) == approx(phasor(-7, 170))


@pytest.mark.parametrize(
    "row",
    ["{},{},{},{},{}", "{};{};{};{};{}", '{},0x{:X},"{}",{} dB,{}°'],
    ids=["plain", ";", "rich"],
)
def test_each_element_has_its_own_table_in_any_row_order(tmp_path, row):
    rng = np.random.default_rng(0)
    shape = (3, 64, 32)  # more rows than one block
    gain_db, phase_deg = rng.uniform(-20, 0, shape), rng.uniform(-180, 180, shape)
    cells = rng.permutation(list(itertools.product(*map(range, shape)))).tolist()
    lines = [row.format(m, p, 2 * g, gain_db[m, p, g], phase_deg[m, p, g]) for m, p, g in cells]
    table = "\n".join(["Element,Phase,Gain,Gain (dB),Phase (deg)", *lines])
    if ";" in row:
        table = table.replace(",", ";").replace(".", ",")
    front_end = load(tmp_path, table, STATES, elements=3)
    phase, gain = front_end.state_codes.T
    expected = phasor(gain_db - gain_db.max(), phase_deg)[:, phase, gain // 2]
    np.testing.assert_allclose(front_end.tables[front_end.table_of], expected)


@pytest.mark.parametrize(
    "table",
    [
        "code,phase_deg,S21 (dB)\n0,0,-1\n1,90,-4\n",
        "Code,S21 Phase (rad),Magnitude [dB]\n0,0,-1\n1,1.57079633,-4\n",
        "code,phase,S21\n,deg,dB\n0,0,-1\n1,90,-4\n",
        "antenna,code,phase_deg,gain_db\n7,0,0,-1\n7,1,90,-4\n",
        "antenna,code,phase_deg,gain_db\n0,0,0,-1\n0,1,90,-4\n1,0,0,-1\n1,1,90,-4\n",
        "label,code,phase_deg,gain_db\nrest,0,0,-1\nmax,1,90,-4\n",
    ],
)
def test_an_instruments_names_are_read(tmp_path, table):
    assert response(load(tmp_path, table, PHASE), phase=1) == approx(phasor(-3, 90))


def test_numbers_that_are_left_out_are_named(tmp_path, caplog):
    load(tmp_path, "code,phase_deg,S11 (dB),note\n0,0,-21,a\n1,90,-24,b\nTotal,90,-45\n", PHASE)
    assert "states.csv: not read: s11_db;" in caplog.text
    assert "Total on line 4" in caplog.text


def test_a_dead_element_needs_no_rows(tmp_path):
    table = "element,code,phase_deg\n0,0,0\n0,1,180\n2,0,10\n2,1,190\n"
    front_end = load(tmp_path, table, "dead = [1]\n" + PHASE, elements=3)
    assert [response(front_end, m, phase=1) for m in range(3)] == approx([-1, 0, phasor(0, 190)])


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ("code,phase_deg\n", "no rows"),
        ("code,phase_deg\n0,0\n1,nan\n", "row 3: phase_deg is 'nan', not a finite"),
        ("code,phase_deg\n0,0\n1\n", "row 3: phase_deg is missing"),
        ("code,phase_deg\n0,0\n4,90\n", "row 3: code is 4, outside 0 to 3"),
        ("code,phase_deg\n0,0\n1.5,90\n", "row 3: code is 1.5, not a whole"),
        ("code,phase_deg\n0,0\n1,5\n\n0,90\n", "row 5: phase 0 is already in row 2"),
        ("code,phase_deg\n0,0,5\n1,90,5\n", "row 2: 3 cells under 2"),
        ("element,code,phase_deg\n0,0,0\n0,1,9\n1,0,0\n", "no row for element 1, phase 1"),
        ("element,code,phase_deg\n1,0,0\n2,0,0\n", "row 3: element is 2, outside 0 to 1"),
        ("code,phase_turns\n0,0\n1,3\n", "expected the columns code and phase_deg"),
        ("code,phase_deg,loss_db\n0,0,1\n1,3,1\n", "call loss_db gain_db"),
    ],
)
def test_a_bad_table_names_the_file_and_the_row(tmp_path, table, message):
    with pytest.raises(InputError, match=rf"states\.csv: .*{message}"):
        load(tmp_path, table, PHASE)

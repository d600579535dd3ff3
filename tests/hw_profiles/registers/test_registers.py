import itertools

import numpy as np
import pytest
from pytest import approx

from jcasd.hw_profiles import InputError, load_front_end
from support.chips import Eder, hardware_rows, powered_board
from support.profiles import array_of, load_text, state_of

SIX_BITS = array_of(4) + "[phase]\nbits = 6\n[registers]\n"


def frames_of(data, size=3):
    return [data[start : start + size].hex() for start in range(0, len(data), size)]


def test_the_makers_example_comes_out():
    front_end = load_front_end("cn0566")
    states = np.full(8, state_of(front_end, phase=16, gain=0xFF))
    frames = frames_of(front_end.write_encoder(states, 0)[0])
    assert frames[:3] + frames[-1:] == ["001436", "001535", "0010ff", "002801"]


def test_cn0566_follows_the_makers_phase_table_and_element_map():
    table = hardware_rows("adar1000_phase_table.csv")
    wiring = hardware_rows("cn0566_element_map.csv")
    front_end = load_front_end("cn0566")
    gains = np.unique(front_end.state_codes[:, 1])[-8:]
    for first in range(0, 128, 8):
        states = np.array([state_of(front_end, phase=first + m, gain=gains[m]) for m in range(8)])
        writes = front_end.write_encoder(states, 0)
        for m, wire in enumerate(wiring):
            data, entry = writes[int(wire["spi_chip_select"])], table[first + m]
            registers = dict(zip(data[1::3], data[2::3], strict=True))
            found = [registers[int(wire[f"rx_{name}_reg"], 16)] for name in ("i", "q", "gain")]
            assert found == [int(entry["i_reg"], 16), int(entry["q_reg"], 16), gains[m]]
            phase_deg = np.angle(front_end.tables[0, states[m]], deg=True)
            assert (phase_deg + 1) % 360 - 1 == approx(float(entry["phase_deg"]))


@pytest.mark.parametrize(("name", "direction"), [("adar1000", "tx"), ("cn0566", "rx")])
def test_gain_levels_lie_on_the_makers_curve(name, direction):
    rows = [r for r in hardware_rows("adar1000_gain_fit_approx.csv") if r["direction"] == direction]
    curve = sorted(
        (128 * int(r["bit7"]) + float(r["vga_code"]), float(r["relative_gain_db"])) for r in rows
    )
    front_end = load_front_end(name)
    expected = np.interp(front_end.state_codes[:, 1], *zip(*curve, strict=True))
    np.testing.assert_allclose(20 * np.log10(abs(front_end.tables[0])), expected, atol=0.01)


@pytest.mark.parametrize("name", ["adar1000", "cn0566", "eder"])
def test_one_beam_sets_every_element_of_a_fresh_chip(name):
    front_end, rng = load_front_end(name), np.random.default_rng(0)
    for beams_sent in range(20):
        states = rng.integers(len(front_end.state_codes), size=front_end.elements)
        chips = powered_board(name)
        chips.clock(front_end.write_encoder(states, beams_sent))
        ratio = chips.weights() / front_end.tables[0, states]
        assert np.abs(np.angle(ratio, deg=True)).max() < 4  # the maker pre-distorts I and Q
        assert np.ptp(20 * np.log10(abs(ratio))) < 2  # the model's gain curve is coarse


def test_every_adar1000_latches_after_all_the_weights():
    (data,) = load_front_end("adar1000").write_encoder(np.zeros(16, np.int64), 0)
    assert frames_of(data)[48:] == ["002802", "202802", "402802", "602802"]


def test_eder_never_writes_the_slot_on_the_air_however_many_beams_are_missed():
    front_end, rng, chip = load_front_end("eder"), np.random.default_rng(0), Eder()
    for beams_sent in [*itertools.accumulate(range(130)), 0, 0]:  # and two restarts
        states = rng.integers(4096, size=16)
        chip.clock(front_end.write_encoder(states, beams_sent))
        assert chip.weights() == approx(front_end.tables[0, states] * 2**0.5)


def test_slots_without_staging_are_used_in_turn(tmp_path):
    front_end = load_text(tmp_path, "extends = 'eder'\n[registers]\nstaging_slot = false")
    writes = [front_end.write_encoder(np.zeros(16, np.int64), n)[0] for n in range(3)]
    assert [(len(data), data[-2] - 0x80) for data in writes] == [(39, 62), (39, 63), (39, 62)]


def test_a_chain_of_shift_registers_is_packed_across_bytes(tmp_path):
    keys = "channel = [3, 2, 1, 0]\nburst = {each_element = 'phase:6'}"
    encode = load_text(tmp_path, SIX_BITS + keys).write_encoder
    expected = 0b110011_000001_101010_111111
    assert encode(np.array([0b111111, 0b101010, 1, 0b110011]), 0) == [expected.to_bytes(3, "big")]


def test_a_byte_may_mix_wiring_and_codes(tmp_path):
    keys = "chip_select = [2, 0, 2, 0]\neach_element = ['1:1, channel:1, 63 - phase:6']"
    encode = load_text(tmp_path, SIX_BITS + keys).write_encoder
    assert encode(np.array([0, 1, 2, 63]), 0) == [b"\xbe\xc0", b"", b"\xbf\xfd"]


def test_a_code_may_straddle_bytes_and_frames(tmp_path):
    keys = "each_element = ['element:8, 0xF:6, phase >> 2:4, 1:6', 'element:6, phase & 3:2']"
    (data,) = load_text(tmp_path, SIX_BITS + keys).write_encoder(np.array([0, 0, 0, 0b100111]), 0)
    assert data[-4:] == (0b00000011_001111_1001_000001_000011_11).to_bytes(4, "big")


def each(frame):
    return f"each_element = ['channel:8', '{frame}']\n"


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        (each("phase:6"), "6 bits, but a frame must be"),
        (each("0:3, phase:5"), r"'phase:5': 32 does not fit 5 bits \(where phase = 32\)"),
        (each("channel + 1:2, phase:6"), r"4 does not fit 2 bits \(where channel = 3\)"),
        (each("channel - 1:2, phase:6"), "-1 does not fit"),
        (each("phase"), "expected value:bits"),
        (each("phse:8"), "phse is not known here; the names are phase, element"),
        (each("phase + channel:8"), "separate fields"),
        (each("phase +:8"), "not a formula"),
        (each("phase ** 2:16"), "only whole numbers"),
        (each("phase // 0:8"), "division by zero"),
        (each("phase << 61 >> 61:8"), "too large"),
        (each("0:8"), "no frame carries phase"),
        (each("i[phase]:8") + "lookup = {i = []}", "lookup.i has 0 entries"),
        (each("phase:8") + "lookup = {phase = [1]}", "two meanings"),
        (each("phase:8") + "latch = ['phase:8']", "latch: 'phase:8': phase is not known here"),
        (each("phase:8") + "channel = [0, 1, 2]", "3 entries for 4 elements"),
        (each("phase:8") + "channel = [0, 1, 2, 1]", "elements 1 and 3 are both on"),
        (each("phase:8") + "chip_address = [0, 0, 1, 1]", "no frame carries chip_address"),
        (each("phase:8") + "slots = [0, 1]", "no frame carries slot"),
        (each("phase:8") + "slots = [0]\nstaging_slot = 0", "cannot be one of them"),
        (each("phase:32, " * 8), "the limit is 256"),
        ("each_element = ['phase:8']", "no frame carries channel"),
        ("channel = [1, 2, 3, 4]\nburst = {each_element = 'phase:6'}", "channels from 0"),
        ("burst = {each_element = 'phase:7'}", "burst: 28 bits"),
    ],
)
def test_a_register_map_that_cannot_be_right_is_refused(tmp_path, keys, message):
    with pytest.raises(InputError, match=rf"board\.toml: registers.*{message}"):
        load_text(tmp_path, SIX_BITS + keys)

"""The profiles in the docs load, and send what the pages say."""

import re
from pathlib import Path

import numpy as np
from pytest import approx

from jcasd.hw_profiles.layout_text import layout_lines
from support.profiles import load_text, phasor, state_of

DOCS = Path(__file__).parents[2] / "docs"


def toml_blocks(page):
    return re.findall(r"```toml\n(.*?)```", (DOCS / page).read_text(), re.DOTALL)


def test_the_worked_example_follows_its_data_sheet(tmp_path):
    front_end = load_text(tmp_path, "\n".join(toml_blocks("new-front-end.md")))
    states = np.array([state_of(front_end, phase=7 * m, gain=m) for m in range(8)])
    (data,) = front_end.write_encoder(states, 0)
    frames = [int.from_bytes(data[start : start + 3], "big") for start in range(0, len(data), 3)]
    assert all(frame >> 23 for frame in frames)
    written = {(frame >> 20 & 7, frame >> 12 & 0xFF): frame & 0xFFF for frame in frames}
    for m, channel in enumerate([2, 1, 4, 3, 3, 4, 1, 2]):
        word = written[m // 4, 0x20 + channel - 1]
        made = phasor(-0.5 * (word & 0x1F), -(word >> 6) * 360 / 64)
        assert made == approx(front_end.tables[0, states[m]])
    assert frames[-2:] == [0x808001, 0x908001]
    assert front_end.registers.power_up == ((b"\x80\x10\x0f", b"\x90\x10\x0f"),)


def test_the_eder_receive_example_uses_the_receive_table(tmp_path):
    (text,) = toml_blocks("front-ends.md")
    (data,) = load_text(tmp_path, text).write_encoder(np.zeros(16, np.int64), 0)
    addresses = [int.from_bytes(data[start : start + 2], "big") >> 3 for start in (0, 35)]
    assert addresses == [0x1000 + 32 * 61, 0x01A2]


def test_the_layout_is_drawn_as_the_page_on_arrays_shows_it(tmp_path):
    front_end = load_text(tmp_path, toml_blocks("arrays.md")[0])
    assert "\n".join(layout_lines(front_end)) in (DOCS / "arrays.md").read_text()


def test_the_examples_beside_the_keys(tmp_path):
    chain, damaged = (load_text(tmp_path, text) for text in toml_blocks("profile-keys.md"))
    assert chain.write_encoder(np.array([0, 0, 0, 63]), 0) == [b"\xfc\0\0"]
    assert np.flatnonzero(damaged.factors == 0).tolist() == [5]

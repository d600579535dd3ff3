"""Q-D traces against a channel worked out from the geometry."""

import json

import numpy as np
import pytest

from jcasd.hw_profiles.errors import InputError
from support.captures import read_log
from support.traces import random_steps, trace_channel, write_json_trace, write_text_trace

STEPS = random_steps()
LOWER_KEYS = ("tx", "rx", "delay", "gain", "phase", "aodEl", "aodAz", "aoaEl", "aoaAz")


def assert_close(packets, expected):
    np.testing.assert_allclose(packets, expected, rtol=0, atol=1e-6 * np.abs(expected).max())


def test_both_forms_and_both_spellings_give_the_channel(tmp_path):
    from_text = read_log(write_text_trace(tmp_path, STEPS))[0]
    assert_close(from_text, trace_channel(STEPS))
    assert not from_text[2].any()
    for spelling in ({}, {"keys": LOWER_KEYS}):
        path = write_json_trace(tmp_path, {(0, 1): STEPS}, **spelling)
        np.testing.assert_array_equal(read_log(path)[0], from_text)


@pytest.mark.parametrize(
    ("reading", "geometry"),
    [
        ({"receivers": 2, "elements": 8}, {"rx": 2, "tx": 8}),
        ({"carrier_ghz": 28.0}, {"carrier_hz": 28e9}),
        ({"tx_orientation": "90"}, {"tx_along": (-1, 0, 0)}),
        ({"rx_orientation": "180"}, {"rx_along": (0, -1, 0)}),
        ({"tx_orientation": "35,90"}, {"tx_along": (0, 0, 1)}),
        ({"spacing": 0.25}, {"tx_along": (0, 0.5, 0), "rx_along": (0, 0.5, 0)}),
    ],
)
def test_the_arrays_and_the_carrier_can_be_chosen(reading, geometry, tmp_path):
    packets = read_log(write_text_trace(tmp_path, STEPS), **reading)[0]
    assert_close(packets, trace_channel(STEPS, **geometry))


def test_phases_that_hold_the_propagation_are_used_alone(tmp_path):
    steps = random_steps()
    steps[-1][2, 0] = 1.0
    packets, said = read_log(write_text_trace(tmp_path, steps))
    assert_close(packets, trace_channel(steps, carrier_hz=0))
    assert "the trace's own phases" in said


def test_the_link_can_be_chosen(tmp_path):
    other = random_steps(seed=1)
    path = write_json_trace(tmp_path, {(0, 1): STEPS, (2, 0): other})
    packets, said = read_log(path)
    assert_close(packets, trace_channel(STEPS))
    assert "link 0,1" in said and "--link 2,0" in said
    assert_close(read_log(path, link="2,0")[0], trace_channel(other))
    with pytest.raises(InputError, match="no link 1,0") as raised:
        read_log(path, link="1,0")
    assert [choice.flags[1] for choice in raised.value.choices] == ["0,1", "2,0"]


def test_a_lone_path_may_be_a_bare_number(tmp_path):
    steps = random_steps((1, 1))
    path = write_json_trace(tmp_path, {(0, 1): steps})
    table = json.loads(path.read_text())
    path.write_text(json.dumps({key: np.squeeze(value).tolist() for key, value in table.items()}))
    assert_close(read_log(path)[0], trace_channel(steps))


def test_a_text_trace_may_start_with_many_empty_steps(tmp_path):
    steps = random_steps((0,) * 150 + (2, 1))
    assert_close(read_log(write_text_trace(tmp_path, steps))[0], trace_channel(steps))


@pytest.mark.parametrize("missing", [25, 100])
def test_cut_off_traces(missing, tmp_path):
    text = write_text_trace(tmp_path, STEPS)
    two_links = write_json_trace(tmp_path, {(0, 1): STEPS, (1, 0): STEPS})
    for path, whole in ((text, STEPS[:-1]), (two_links, STEPS)):
        path.write_bytes(path.read_bytes()[:-missing])
        packets, said = read_log(path)
        assert_close(packets, trace_channel(whole))
        assert "cut off" in said


@pytest.mark.parametrize(
    ("line", "text", "cause"),
    [
        (9, "2", "line 10: 3 values, but the step has 2 paths"),
        (9, "three", "line 9: expected a path count"),
        (11, "1,x,3", "line 11: could not convert"),
        (10, "1,nan,3", "step 1: a path has a missing or infinite value"),
    ],
)
def test_a_fault_names_its_place(line, text, cause, tmp_path):
    path = write_text_trace(tmp_path, STEPS)
    lines = path.read_text().splitlines()
    lines[line - 1] = text
    path.write_text("\n".join(lines))
    with pytest.raises(InputError, match=f"Tx0Rx1.txt: {cause}"):
        read_log(path)

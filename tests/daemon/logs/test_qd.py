"""Q-D traces against a channel worked out from the geometry."""

import json

import numpy as np
import pytest

from jcasd.hw_profiles.reading.errors import InputError
from support.beams import line
from support.captures import read_log
from support.replaying import CHANNELS, needs_real_channels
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
        ({"array": line(16, 0.25)}, {"tx_along": (0, 0.5, 0), "rx_along": (0, 0.5, 0)}),
    ],
)
def test_the_arrays_and_the_carrier_can_be_chosen(reading, geometry, tmp_path):
    packets = read_log(write_text_trace(tmp_path, STEPS), **reading)[0]
    assert_close(packets, trace_channel(STEPS, **geometry))


def with_diffuse_rays(steps):
    """Eight rays of random phase about each path, a little weaker than it."""
    random = np.random.default_rng(2)
    clusters = [np.repeat(paths, 8, axis=1) for paths in steps]
    for rays in clusters:
        rays[:3] += random.uniform([0, -20, 0], [1e-9, -1, 6], (rays.shape[1], 3)).T
    return [np.hstack(both) for both in zip(clusters, steps, strict=True)]


def with_propagation(steps, carrier_hz=60e9):
    for paths in steps:
        paths[2] = (paths[2] + 2 * np.pi * carrier_hz * paths[0]) % (2 * np.pi)
    return steps


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("diffuse", [with_diffuse_rays, list])
def test_the_delay_term_is_added_unless_the_phases_hold_it(diffuse, seed, tmp_path):
    for steps, carrier_hz in [
        (diffuse(random_steps(seed=seed)), 60e9),
        (diffuse(with_propagation(random_steps(seed=seed))), 0),
        (diffuse(with_propagation(random_steps(seed=seed), 28e9)), 0),
    ]:
        path = write_text_trace(tmp_path, steps)
        packets, said = read_log(path)
        assert_close(packets, trace_channel(steps, carrier_hz))
        assert ("the trace's own phases" in said) == (carrier_hz == 0)
        assert_close(read_log(path, delay_term="on")[0], trace_channel(steps))
        assert_close(read_log(path, delay_term="off")[0], trace_channel(steps, 0))


@pytest.mark.parametrize("digits", [5, 6, 12])
def test_a_direct_path_of_whole_wavelengths_does_not_hide_the_propagation(digits, tmp_path):
    (paths,) = random_steps((4,))
    paths[:3, 0] = 1400 / 60e9, -60, 0
    with_propagation([paths])
    paths[0] = [float(f"{delay:.{digits}g}") for delay in paths[0]]
    assert_close(read_log(write_text_trace(tmp_path, [paths]))[0], trace_channel([paths], 0))


@needs_real_channels
def test_public_traces_are_read_as_they_were_made():
    for name, own in {
        "nist-qd/l-room.json": False,
        "nist-qd/point-target.json": True,
        "wigig-module/Tx0Rx1.txt": False,
    }.items():
        assert ("the trace's own phases" in read_log(CHANNELS / name, receivers=1)[1]) == own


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

"""Which frames reach the chips, wherever the bus fails."""

import sys

import numpy as np
import pytest

from jcasd.daemon.config.load import load_config
from jcasd.daemon.outputs.opening import open_output
from jcasd.daemon.outputs.writer import TableWords, Writer
from jcasd.hw_profiles import InputError, load_front_end
from support.chips import clock_frames, powered_board


class Bus:
    """Frame number `fails_at` raises an error, before or after it reaches the chip."""

    def __init__(self, deliver, fails_at=None, arrives=False):
        self.deliver, self.fails_at, self.arrives, self.frames = deliver, fails_at, arrives, []

    def open(self):
        pass

    close = open

    def send(self, frames):
        for frame in frames:
            fails = len(self.frames) == self.fails_at
            self.frames.append(frame)
            if self.arrives or not fails:
                self.deliver(frame)
            if fails:
                raise OSError(5, "lost")


def random_states(front_end, *shape):
    size = (*shape, front_end.elements)
    return np.random.default_rng(0).integers(len(front_end.state_codes), size=size)


def profile(tmp_path, registers):
    (tmp_path / "own.toml").write_text(f'extends = "phase4"\n[registers]\n{registers}')
    return load_front_end(tmp_path / "own.toml")


@pytest.mark.parametrize("arrives", [False, True])
@pytest.mark.parametrize(("name", "frames"), [("cn0566", 26), ("eder", 4)])
def test_no_failure_leaves_a_half_written_beam_on_the_air(name, frames, arrives):
    front_end = load_front_end(name)
    beams = [front_end.write_encoder(states, 0) for states in random_states(front_end, 4)]
    whole = []
    for writes in beams:
        chips = powered_board(name)
        chips.clock(writes)
        whole.append(chips.weights().reshape(-1, 4 if name == "cn0566" else 16))
    for fails_at in range(frames, 2 * frames - 2 * (name == "cn0566")):
        chips = powered_board(name)
        bus = Bus(lambda frame, chips=chips: clock_frames(chips, [frame]), fails_at, arrives)
        writer = Writer(bus, front_end.registers, every_register=True)
        writer.write(beams[0])
        with pytest.raises(OSError, match="lost"):
            writer.write(beams[1])
        on_air = chips.weights().reshape(whole[0].shape)
        assert (on_air == whole[0]).all() or (name == "eder" and (on_air == whole[1]).all())
        went_out = (on_air == whole[1]).all()

        def deliver(frame, chips=chips, went_out=went_out):
            clock_frames(chips, [frame])
            assert went_out or (chips.weights() != whole[1].ravel()).any(), "it was latched late"

        bus.deliver = deliver
        for writes, weights in zip(beams[2:], whole[2:], strict=True):
            writer.write(writes)
            assert (chips.weights() == weights.ravel()).all()


def test_only_changed_registers_are_sent_and_every_latch_comes_last():
    front_end, bus = load_front_end("cn0566"), Bus(lambda _: None)
    writer = Writer(bus, front_end.registers, every_register=False)
    states = random_states(front_end)
    writer.write(first := front_end.write_encoder(states, 0))
    assert [frame.data[1] == 0x28 for frame in bus.frames] == [False] * 24 + [True] * 2
    states[5] = 0
    bus.frames.clear()
    writer.write(second := front_end.write_encoder(states, 1))
    before, after = (front_end.registers.layout.split(writes) for writes in (first, second))
    changed = [frame for frame in after if frame not in before]
    assert 0 < len(changed) <= 3 and bus.frames[:-2] == changed


@pytest.mark.parametrize(
    "registers",
    [
        'each_element = ["1:8, channel:8", "2:8, phase:8"]',  # an address, then a data port
        'each_element = ["channel:8, phase:8", "0xF0 + channel:8"]',  # a command
    ],
)
def test_frames_that_are_not_plain_registers_are_always_sent(tmp_path, registers):
    front_end, bus = profile(tmp_path, registers), Bus(lambda _: None)
    writer = Writer(bus, front_end.registers, every_register=False)
    for _ in range(2):
        writer.write(front_end.write_encoder(np.arange(4), 0))
    assert len(bus.frames) == 16


def test_slots_alternate_among_the_beams_written(tmp_path):
    keys = (
        'slots = [4, 5]\nburst = {header = "slot:8", each_element = "phase:6"}\nlatch = ["slot:16"]'
    )
    front_end, bus = profile(tmp_path, keys), Bus(lambda _: None)
    writer = Writer(bus, front_end.registers, every_register=False)
    beams = random_states(front_end, 3)
    for states in beams:
        writer.write(front_end.write_encoder(states, 0))  # every other beam was passed over
    expected = [front_end.write_encoder(states, turn)[0] for turn, states in enumerate(beams)]
    assert b"".join(frame.data for frame in bus.frames) == b"".join(expected)


@pytest.mark.parametrize("arrives", [False, True])
@pytest.mark.parametrize("fails_at", range(4, 8))
def test_a_table_never_goes_into_the_half_on_the_air(fails_at, arrives):
    front_end, chips = load_front_end("eder"), powered_board("eder")
    chips.on_air = 63
    table_map = front_end.registers.table_map(3)

    def deliver(frame):
        before = dict(chips.table)
        chips.clock([frame.data])
        changed = [slot for slot in chips.table if chips.table[slot] != before.get(slot)]
        assert all(slot // 32 != chips.on_air // 32 for slot in changed)

    writer = Writer(Bus(deliver, fails_at, arrives), front_end.registers, every_register=False)
    for number, states in enumerate(random_states(front_end, 4, 3)):
        words = TableWords(table_map, table_map.encode(states))
        if number == 1:
            with pytest.raises(OSError, match="lost"):
                writer.write(words)
        else:
            writer.write(words)
            # The lost table took no turn, so the half that the radio sweeps is spared.
            assert chips.on_air == 32 * writer.half == 32 * (number == 2)


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        (["ula16", "output.iio=local:"], "output.iio: the profile ula16 has no register map"),
        (["eder", "output.iio=local:"], r"eder has no \[registers.iio\]"),
        (["eder", "output.confirm=true"], "output.confirm needs output.iio or output.spidev"),
        (["eder", "output.iio=local:", "output.spidev=['a']"], "not both"),
        (["eder", "output.spidev=['a']", "output.power_up=true"], "eder has no power-up frames"),
        (["cn0566", "output.spidev=['a']"], "cn0566 has 2, and 1 were given"),
        (["cn0566", "output.spidev=['a', 'a']"], "the same device"),
        (["cn0566", "output.spidev=['a', './a']"], "the same device"),
        (["eder", "output.spidev=['absent']"], "output.spidev: absent: No such file"),
        (["eder", "output.spidev=['plain']"], "plain: .* not a spidev device"),
        (["cn0566", "output.iio=local:"], r"pylibiio is missing; install jcasd\[iio\]"),
    ],
)
def test_what_cannot_be_served_is_refused_by_name(settings, cause, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setitem(sys.modules, "iio", None)
    (tmp_path / "plain").touch()
    name, *rest = settings
    with pytest.raises(InputError, match=cause):
        open_output(load_config(settings=rest), load_front_end(name))

"""Models of the chips, from their makers' facts. They take only bytes from the profiles."""

import csv
from pathlib import Path

import numpy as np
import pytest

from jcasd.hw_profiles import load_front_end

HARDWARE = Path(__file__).resolve().parents[3] / "shared" / "hardware"
LIGHT_MM_GHZ = 299.792458
ANGLES = np.arange(-90, 90.01, 0.1)


def hardware_rows(name):
    if not (HARDWARE / name).exists():
        pytest.skip(f"the makers' data is absent: {HARDWARE / name}")
    with (HARDWARE / name).open() as file:
        return list(csv.DictReader(file))


class Adar1000:
    """One chip: registers, and the working copy that a latch loads."""

    # A coarse gain curve of the amplifier: (codes, dB). The attenuator takes 15 dB more.
    CURVES = (
        ("rx", ([1, 4, 10, 18, 27, 41, 60, 83, 127], [-20, -18, -15, -12, -10, -8, -6, -4, 0])),
        (
            "tx",
            ([3, 8, 17, 26, 34, 44, 59, 76, 97, 127], [-23, -20, -15, -12, -10, -8, -6, -4, -2, 0]),
        ),
    )

    def __init__(self):
        self.registers = {}
        self.latched = {}

    def write(self, register, value):
        if (register, value) == (0x000, 0x81):
            self.registers, self.latched = {}, {}
        if register == 0x400 and self.registers.get(0x401) != 0x02:
            return  # the trim is not yet selected
        self.registers[register] = value
        if register == 0x28:
            self.latched[{1: "rx", 2: "tx"}[value]] = dict(self.registers)

    def _words(self, registers, direction, channel, slot):
        """Gain, I and Q: from the channel's own registers, or from a slot of the beam RAM."""
        if slot is None and registers[0x38] & 0x40:
            gain, vector = {"rx": (0x10, 0x14), "tx": (0x1C, 0x20)}[direction]
            return [
                registers[at]
                for at in (gain + channel, vector + 2 * channel, vector + 2 * channel + 1)
            ]
        assert registers[0x38] & 0x4F == 0, "the beam RAM is bypassed, or has no common pointer"
        if slot is None:
            fetch, slot = divmod(registers[{"rx": 0x39, "tx": 0x3A}[direction]], 0x80)
            assert fetch
        assert slot <= 120, "that is the bias RAM"
        first = {"rx": 0x1000, "tx": 0x1800}[direction] | slot << 4 | channel << 2
        return [registers[first + k] for k in range(3)]

    def response(self, direction, channel, slot=None):
        """Of what is on the air, or of what `slot` holds."""
        registers = self.latched[direction] if slot is None else self.registers
        assert registers.get(0x000) == 0x81, "the chip was not reset"
        assert registers.get(0x400) == 0x55, "the regulator is not trimmed"
        gain, i, q = self._words(registers, direction, channel, slot)
        gain_db = np.interp(gain & 0x7F, *dict(self.CURVES)[direction]) - 15 * (gain < 0x80)
        vector = complex(*((v & 0x1F) * (1 if v & 0x20 else -1) for v in (i, q)))
        return 10 ** (gain_db / 20) * vector / abs(vector)


class Adar1000Board:
    """Chips on an SPI bus. `wiring` gives each element's chip select, address and channel."""

    def __init__(self, direction, spacing, wiring):
        self.direction, self.spacing, self.wiring = direction, spacing, wiring
        self.elements = len(wiring)
        self.chips = {(select, address): Adar1000() for select, address, _ in wiring}

    def clock(self, writes):
        for select, data in enumerate(writes):
            assert len(data) % 3 == 0
            for start in range(0, len(data), 3):
                header = int.from_bytes(data[start : start + 2], "big")
                assert not header & 0x8000, "a read"
                self.chips[select, header >> 13].write(header & 0x1FFF, data[start + 2])

    def weights(self, slot=None):
        return np.array(
            [self.chips[s, a].response(self.direction, c, slot) for s, a, c in self.wiring]
        )

    def stored(self):
        """{(slot, the place within it): value}, for all but the control registers."""
        base = {"rx": 0x1000, "tx": 0x1800}[self.direction]
        return {
            ((at - base) >> 4, (name, at & 15)): value
            for name, chip in self.chips.items()
            for at, value in chip.registers.items()
            if at > 0x401
        }


class Eder:
    elements = 16
    spacing = 2.36 * 60.48 / LIGHT_MM_GHZ

    def __init__(self):
        self.table = {}
        self.on_air = 0

    def clock(self, writes):
        (data,) = writes
        while data:
            header = int.from_bytes(data[:2], "big")
            assert header & 7 == 0, "not a plain write"
            address = header >> 3
            size = 1 if address == 0x0142 else 32
            payload, padding, data = data[2 : 2 + size], data[2 + size], data[3 + size :]
            assert padding == 0
            if address == 0x0142:
                assert payload[0] >> 6 == 2
                self.on_air = payload[0] & 0x3F
            else:
                slot, offset = divmod(address - 0x0800, 32)
                assert 0 <= slot < 64 and offset == 0
                assert slot != self.on_air, "the slot on the air was overwritten"
                self.table[slot] = payload

    def stored(self):
        return {(slot, 0): words for slot, words in self.table.items()}

    def weights(self, slot=None):
        words = np.frombuffer(self.table[self.on_air if slot is None else slot], ">u2").astype(int)
        assert (words < 1 << 12).all()
        return ((words >> 6) - 31.5 + 1j * ((words & 0x3F) - 31.5)) / 31.5


def board(profile):
    if profile == "eder":
        return Eder()
    if profile == "adar1000":
        return Adar1000Board("tx", 0.5, [(0, m // 4, m % 4) for m in range(16)])
    assert profile == "cn0566"
    wiring = [(select, 0, channel - 1) for select in (1, 0) for channel in (3, 4, 1, 2)]
    return Adar1000Board("rx", 14 * 10.25 / LIGHT_MM_GHZ, wiring)


def powered_board(profile):
    chips = board(profile)
    chips.clock([b"".join(frames) for frames in load_front_end(profile).registers.power_up])
    return chips


def clock_frames(chips, frames):
    """`frames` holds (chip select, ..., bytes)."""
    for select, *_, data in frames:
        chips.clock([b""] * select + [data])


def cn0566_path_errors():
    """What the paths of one real board do to a signal: the inverse of its corrections."""
    rows = hardware_rows("cn0566_example_calibration.csv")
    ratio, deg = (
        np.array([float(r[k]) for r in rows]) for k in ("gain_cal_ratio", "phase_cal_deg")
    )
    return 1 / (ratio * np.exp(1j * np.radians(deg)))


def path_toward(deg, elements, spacing):
    sines = np.sin(np.radians(deg))
    return np.exp(2j * np.pi * spacing * np.multiply.outer(sines, np.arange(elements)))


def gain_toward(deg, weights, spacing):
    field = path_toward(deg, len(weights), spacing) @ weights
    return np.abs(field) ** 2 / np.vdot(weights, weights).real


def has_lobes(weights, spacing, directions):
    """Whether the two highest peaks stand on `directions`, each with a fair share of the gain."""
    gain = gain_toward(ANGLES, weights, spacing)
    peaks = 1 + np.flatnonzero((gain[1:-1] > gain[:-2]) & (gain[1:-1] >= gain[2:]))
    highest = np.sort(ANGLES[peaks[np.argsort(gain[peaks])[-2:]]])
    near = np.abs(highest - np.sort(directions)) < 32 / len(weights)
    strong = gain_toward(np.array(directions), weights, spacing) > 0.3 * len(weights)
    return bool(near.all() and strong.all())

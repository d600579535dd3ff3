"""A link and a radar on one array: python radar.py --plot radar.png

This starts the real daemon and plays a radio beside it. A user walks past, two targets move, and
one range of angles must stay quiet. The radio listens to the user through a few probes, gets a
table of beams, and sweeps it with OFDM symbols. Each symbol carries the user's data, and its echo
comes back to one wide antenna. The usual alternative, a pointed beam that takes turns between the
link and the scan, plays in the same scene with the same amplifiers and the same air time.
"""

import argparse
import contextlib
import csv
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from matplotlib.figure import Figure
from numpy.typing import ArrayLike, NDArray

from jcasd.daemon import Radio, load_config

Array = NDArray[Any]


class Target(NamedTuple):
    range_m: float
    speed_m_s: float  # away from the array
    angle_deg: float


LIGHT_M_S, CARRIER_HZ, ELEMENTS = 299_792_458, 28e9, 16
SUBCARRIERS_HZ = np.arange(-128, 128) * 200e6 / 256
SYMBOL_S, PACKET_S = 1.6e-6, 200e-6  # a symbol's prefix covers echoes from 48 m
PACKETS_A_TABLE, TABLES, TABLES_A_PICTURE = 32, 360, 4

TARGETS = [Target(12.0, -4.0, -32.0), Target(21.0, 6.0, 28.0)]  # in the middle of the last picture
LINK_SNR_DB = 10  # through one element at full power, at 5 m
ECHO_SNR_DB = -17  # likewise on one subcarrier, from 10 m
SCAN_DEG = np.arange(-45, 36, 2.5)
QUIET_DEG, QUIET_DB = (50, 65), -20

RANGES_M, ANGLES_DEG = np.arange(2, 30, 0.2), np.arange(-45, 35.1, 0.5)
SPEEDS_M_S = np.arange(-10, 10, 0.1)

CONFIG = f"""
[front_end]
profile = "ula16"
power = "per_element"

[beam]
table = true
scan_deg = {SCAN_DEG.tolist()}
hold_phase = "link"  # the user equalises once a packet; the radar knows its own phases

[limits]
keep_out = [{{from_deg = {QUIET_DEG[0]}, to_deg = {QUIET_DEG[1]}, max_db = {QUIET_DB}}}]

[loop]
deadline_us = {PACKETS_A_TABLE * PACKET_S * 1e6:.0f}

[channel]
probes = "probes.csv"

[sockets]
estimates = "ipc://estimates"
beams = "ipc://beams"
control = "ipc://control"
"""

random = np.random.default_rng(0)


# The hardware and the scene


def driven(phase_codes: ArrayLike, gain_codes: ArrayLike) -> Array:
    """What ula16's codes do: 64 steps of phase, and 0.5 dB less for each step of gain."""
    gains = 10 ** (-0.5 * np.asarray(gain_codes) / 20)
    return gains * np.exp(2j * np.pi * np.asarray(phase_codes) / 64) / np.sqrt(ELEMENTS)


def response(deg: ArrayLike) -> Array:
    return np.exp(1j * np.pi * np.multiply.outer(np.sin(np.radians(deg)), np.arange(ELEMENTS)))


def noise(*shape: int) -> Array:
    """Of unit power, against which every signal is measured."""
    return (random.normal(size=shape) + 1j * random.normal(size=shape)) / np.sqrt(2)


def link_channel(time_s: float) -> Array:
    """The user walks past at 5 m, and is also seen in a wall 3 m to the side."""
    across_m, channel = -1.5 + 1.3 * time_s, np.zeros(ELEMENTS, complex)
    for x_m, reflection in ((across_m, 1), (-6 - across_m, -0.4)):
        metres = np.hypot(x_m, 5)
        path = reflection * 5 / metres * np.exp(-2j * np.pi * metres * CARRIER_HZ / LIGHT_M_S)
        channel += path * response(np.degrees(np.arctan2(x_m, 5)))
    return channel * 10 ** (LINK_SNR_DB / 20)


def echoes(sent: Array, weights: Array, times_s: Array) -> Array:
    """What the radar's antenna hears of the symbols: [packet, symbol, subcarrier]."""
    heard = noise(*sent.shape)
    for target in TARGETS:
        metres = target.range_m + target.speed_m_s * times_s
        lit = weights @ response(target.angle_deg) * 10 ** (ECHO_SNR_DB / 20) * (10 / metres) ** 2
        cycles = np.multiply.outer(2 * metres / LIGHT_M_S, CARRIER_HZ + SUBCARRIERS_HZ)
        heard += sent * lit[..., None] * np.exp(-2j * np.pi * cycles)
    return heard


# The radio


@contextlib.contextmanager
def daemon_and_probes() -> Iterator[tuple[Radio, Array]]:
    jcasd = [sys.executable, "-m", "jcasd.daemon"]
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "radar.toml").write_text(CONFIG)
        design = ["probes", "--count=12", "--from-deg=-60", "--to-deg=40", "--out=probes.csv"]
        subprocess.run([*jcasd, *design], cwd=folder, check=True, stdout=subprocess.DEVNULL)
        rows = list(csv.DictReader((folder / "probes.csv").read_text().splitlines()))
        codes = (
            [[int(row[f"code_{field}_{m}"]) for m in range(ELEMENTS)] for row in rows]
            for field in ("phase", "gain")
        )
        with subprocess.Popen([*jcasd, "run", "--config=radar.toml"], cwd=folder) as daemon:
            try:
                with Radio(load_config(folder / "radar.toml")) as radio:
                    yield radio, driven(*codes)
            finally:
                daemon.terminate()


def fly(radio: Radio, probes: Array) -> tuple[Array, Array]:
    """The weights of a packet's symbols, [table, symbol, element]: jcasd's, and taking turns."""
    joint, turns = [], []
    for table in range(TABLES):
        # The user sends and the array listens, so no probe radiates into the quiet range.
        readings = probes @ link_channel(table * PACKETS_A_TABLE * PACKET_S) + noise(len(probes))
        answer = radio.ask(y=readings, timeout_s=300)  # the first may wait for the compiler
        beams = [driven(each["codes"]["phase"], each["codes"]["gain"]) for each in answer["table"]]
        joint.append(np.repeat(beams, 2, axis=0))
        toward = np.ravel([(answer["comm_deg"], deg) for deg in SCAN_DEG])
        turns.append(driven(np.round(-np.angle(response(toward)) * 32 / np.pi), 0))
    return np.array(joint), np.array(turns)


def link_snr(weights: Array) -> Array:
    """[table, symbol], at the last packet before each table is replaced."""
    ends_s = (np.arange(TABLES) + 1) * PACKETS_A_TABLE * PACKET_S
    return np.abs([w @ link_channel(end) for w, end in zip(weights, ends_s, strict=True)]) ** 2


def radar_snr(tables: Array) -> Array:
    """The matched filter's output over the noise, [speed, angle, range], for the last picture."""
    weights = np.repeat(tables[-TABLES_A_PICTURE:], PACKETS_A_TABLE, axis=0)
    packets, symbols, _ = weights.shape
    starts_s = (np.arange(packets) - packets / 2) * PACKET_S
    data = 1j ** random.integers(4, size=(packets, symbols, len(SUBCARRIERS_HZ)))
    heard = echoes(data, weights, starts_s[:, None] + np.arange(symbols) * SYMBOL_S)

    by_range = (heard / data) @ windowed(2 * RANGES_M / LIGHT_M_S, SUBCARRIERS_HZ).T
    # The codes tell each symbol's field at every angle, so a new table leaves no jump in phase.
    fields = response(ANGLES_DEG) @ weights.transpose(0, 2, 1)
    fields /= np.sqrt((np.abs(fields) ** 2).sum(axis=2).mean(axis=0))[:, None]
    doppler = windowed(2 * SPEEDS_M_S * CARRIER_HZ / LIGHT_M_S, starts_s)
    return np.abs(np.tensordot(doppler, fields.conj() @ by_range, 1)) ** 2


def windowed(wanted: Array, sampled: Array) -> Array:
    """A Fourier transform under a Hann window, which leaves the noise's power as it is."""
    window = np.hanning(len(sampled))
    return np.exp(2j * np.pi * np.outer(wanted, sampled)) * window / np.linalg.norm(window)


def detect(cube: Array) -> list[tuple[Target, float]]:
    """The strongest echo at each range where one is 15 dB over the noise, with its SNR."""
    found, by_range = [], cube.max(axis=(0, 1))
    while decibels(by_range.max()) > 15:
        at = by_range.argmax()
        speed, angle = np.unravel_index(cube[..., at].argmax(), cube.shape[:2])
        target = Target(RANGES_M[at], SPEEDS_M_S[speed], ANGLES_DEG[angle])
        found.append((target, float(decibels(by_range[at]))))
        by_range[np.abs(RANGES_M - target.range_m) < 2.5] = 1
    return sorted(found)


def decibels(power: ArrayLike) -> Array:
    return 10 * np.log10(power)


# The comparison


def report(name: str, tables: Array, snr: Array, share: float, cube: Array) -> None:
    """`snr` is of the symbols that carry data, which are that `share` of all."""
    print(f"{name}:")
    for target, snr_db in detect(cube):
        print("  target at {:.1f} m, {:+.1f} m/s, {:+.1f} deg:".format(*target), f"{snr_db:.1f} dB")
    print(f"  link: {decibels(snr.mean()):.1f} dB on {share:.0%} of the symbols,", end=" ")
    print(f"{share * np.log2(1 + snr).mean():.1f} bit/s/Hz")
    quiet = np.abs(tables @ response(np.linspace(*QUIET_DEG, 151)).T).max() ** 2
    print(f"  quiet range: at most {decibels(quiet):.1f} dB, where {QUIET_DB} dB is allowed")


def draw(sides: dict[str, tuple[Array, Array, float, Array]], path: Path) -> None:
    figure = Figure(figsize=(10, 8), layout="constrained")
    axes = figure.subplot_mosaic("ab\ncd\nee", height_ratios=[3, 3, 2.2])
    time_s, truth = np.arange(TABLES) * PACKETS_A_TABLE * PACKET_S, np.array(TARGETS).T
    for (name, (_, snr, share, cube)), panels in zip(sides.items(), ("ac", "bd"), strict=True):
        for panel, label, along, levels, true in (
            (panels[0], "angle (°)", ANGLES_DEG, cube.max(axis=0), truth[2]),
            (panels[1], "Doppler speed (m/s)", SPEEDS_M_S, cube.max(axis=1), truth[1]),
        ):
            image = axes[panel].pcolormesh(along, RANGES_M, decibels(levels).T, vmin=8, vmax=40)
            axes[panel].scatter(true, truth[0], s=400, facecolors="none", edgecolors="white")
            axes[panel].set(xlabel=label, ylabel="range (m)")
        axes[panels[0]].set_title(f"{name} (rings: the true targets)")
        axes["e"].plot(time_s, decibels(snr.mean(axis=1)), label=f"{name}, {share:.0%} of symbols")
        axes["e"].fill_between(time_s, *decibels([snr.min(axis=1), snr.max(axis=1)]), alpha=0.25)
    figure.colorbar(image, ax=[axes["b"], axes["d"]], label="echo over noise (dB)")
    axes["e"].set(xlabel="time (s)", ylabel="link SNR (dB)", xlim=(0, time_s[-1]))
    axes["e"].set_title("The link as the user walks past: the mean and the range over a sweep")
    axes["e"].legend(loc="lower center", ncols=2)
    figure.savefig(path, dpi=100)


def main() -> None:
    parser = argparse.ArgumentParser(description="A link and a radar on one array.")
    parser.add_argument("--plot", type=Path, metavar="FILE", help="draw it: .png, .svg or .pdf")
    plot = parser.parse_args().plot
    with daemon_and_probes() as (radio, probes):
        joint, turns = fly(radio, probes)
    sides = {
        "jcasd": (joint, link_snr(joint), 1.0, radar_snr(joint)),
        "taking turns": (turns, link_snr(turns)[:, ::2], 0.5, radar_snr(turns)),
    }
    for name, side in sides.items():
        report(name, *side)
    if plot:
        draw(sides, plot)


if __name__ == "__main__":
    main()

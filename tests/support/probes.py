"""Probe files, and the readings that a radio would take through them."""

import csv

import numpy as np

from jcasd.daemon import Controller, load_config
from peers.air import driven_beam


def random_probes(count, elements=16, seed=0):
    """Of 2 bits."""
    return 1j ** np.random.default_rng(seed).integers(0, 4, (count, elements)) / np.sqrt(elements)


def write_table(path, **groups):
    """A CSV with the columns `name_0`, … for each [row, column] array."""
    names = [f"{name}_{n}" for name, values in groups.items() for n in range(values.shape[1])]
    table = np.hstack(list(groups.values()))
    np.savetxt(path, table, "%.17g", ",", header=",".join(names), comments="")
    return path


def write_probes(folder, probes):
    return write_table(folder / "probes.csv", re=probes.real, im=probes.imag)


def beams_in(file):
    """The driven beams of ula16 that a probe file lists."""
    rows = csv.DictReader(file.read_text().splitlines())
    codes = [
        {field: [int(row[f"code_{field}_{m}"]) for m in range(16)] for field in ("phase", "gain")}
        for row in rows
    ]
    return np.array([driven_beam("ula16", each) for each in codes])


def probed(folder, probes, **settings):
    """A controller with ideal weights. `channel__denoise` stands for `channel.denoise`."""
    keys = {"front_end.profile": f"ideal{probes.shape[1]}"}
    keys |= {key.replace("__", "."): value for key, value in settings.items()}
    return Controller(load_config(settings=keys | {"channel.probes": write_probes(folder, probes)}))


def paths(degrees, gains, elements=16):
    steps = np.pi * np.sin(np.radians(degrees))
    return np.asarray(gains) @ np.exp(1j * np.outer(steps, np.arange(elements)))


def decibels(y):
    with np.errstate(divide="ignore"):
        return 20 * np.log10(np.abs(y))


def loss_db(h, beam, reference):
    """Of the power through the true channel."""
    return 20 * np.log10(np.linalg.norm(h @ reference.w) / np.linalg.norm(h @ beam.w))


def random_errors(random, elements=16):
    """Within ±1.5 dB and ±180°."""
    return 10 ** (random.uniform(-1.5, 1.5, elements) / 20) * np.exp(
        2j * np.pi * random.random(elements)
    )


def mismatch_db(found, true):
    """What a beam matched to `found` loses on `true`."""
    return -20 * np.log10(abs(np.vdot(found, true)) / np.linalg.norm(found) / np.linalg.norm(true))

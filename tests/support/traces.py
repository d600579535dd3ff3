"""Q-D traces: small made-up ones, and the channel of any, worked out from the geometry."""

import json

import numpy as np

KEYS = ("Delay", "Gain", "Phase", "AODEL", "AODAZ", "AOAEL", "AOAAZ")


def random_steps(counts=(1, 3, 0, 5, 2), seed=0):
    """A list of [quantity, path], whose phases are those of reflections alone."""
    random = np.random.default_rng(seed)
    low, high = np.array([[1e-8, -100, 0, 0, 0, 0, 0], [1e-7, -70, 3, 180, 360, 180, 360]])
    steps = [random.uniform(low, high, (count, 7)).T for count in counts]
    for paths in steps:
        paths[2] = np.floor(paths[2]) * 3.1416
    return steps


def write_text_trace(folder, steps):
    lines = []
    for paths in steps:
        lines += [str(paths.shape[1]), *(",".join(map(str, row)) for row in paths if len(row))]
    (folder / "Tx0Rx1.txt").write_text("\n".join(lines) + "\n")
    return folder / "Tx0Rx1.txt"


def write_json_trace(folder, links, keys=("TX", "RX", *KEYS)):
    lines = []
    for ends, steps in links.items():
        columns = [[paths[quantity].tolist() for paths in steps] for quantity in range(7)]
        lines.append(json.dumps(dict(zip(keys, [*ends, *columns], strict=True))) + "\n")
    (folder / "qdOutput.json").write_text("".join(lines))
    return folder / "qdOutput.json"


def trace_channel(steps, carrier_hz=60e9, rx=16, tx=16, rx_along=(0, 1, 0), tx_along=(0, 1, 0)):
    """Half-wavelength line arrays along the given unit vectors."""

    def response(zenith, azimuth, elements, along):
        zenith, azimuth = np.radians([zenith, azimuth])
        ray = np.sin(zenith) * np.cos(azimuth), np.sin(zenith) * np.sin(azimuth), np.cos(zenith)
        return np.exp(1j * np.pi * np.arange(elements) * np.dot(ray, along))

    h = np.zeros((len(steps), rx, tx), complex)
    for step, paths in enumerate(steps):
        for delay, gain, phase, *angles in np.transpose(paths):
            amplitude = 10 ** (gain / 20) * np.exp(1j * (phase - 2 * np.pi * carrier_hz * delay))
            arrival, departure = (
                response(*angles[2:], rx, rx_along),
                response(*angles[:2], tx, tx_along),
            )
            h[step] += amplitude * np.outer(arrival, departure)
    return h

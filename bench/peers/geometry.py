"""Any array, from the definitions alone: responses, the best steered beam, the exact optimum."""

import json

import numpy as np
from scipy.optimize import minimize, minimize_scalar


def lattice(columns, rows, spacing=0.5):
    return spacing * np.array([(c, r) for r in range(rows) for c in range(columns)], float)


def less_corners(side=6, spacing=0.58):
    return np.delete(lattice(side, side, spacing), [0, side - 1, -side, -1], axis=0)


def response(positions, az_deg, el_deg=0.0, frequency=1.0):
    az, el, frequency = np.broadcast_arrays(np.radians(az_deg), np.radians(el_deg), frequency)
    sines = np.stack([np.cos(el) * np.sin(az), np.sin(el)], axis=-1) * frequency[..., None]
    return np.exp(2j * np.pi * sines @ positions.T)


def band_mean(positions, w, az_deg, el_deg, band, points=2001):
    frequencies = 1 + band * ((np.arange(points) + 0.5) / points - 0.5)
    return np.mean(np.abs(response(positions, az_deg, el_deg, frequencies) @ w) ** 2)


def weights(codes):
    """The unit-norm beam of ula16's codes."""
    w = 10 ** (-0.5 * np.array(codes["gain"]) / 20) * np.exp(
        2j * np.pi * np.array(codes["phase"]) / 64
    )
    return w / np.linalg.norm(w)


def steered_power(h, a):
    return (np.abs(a.conj() @ np.atleast_2d(h).T) ** 2).sum(-1) / (np.abs(a) ** 2).sum(-1)


class BestSteered:
    """Brute force over both angles, then a simplex from the highest point."""

    def __init__(self, positions, step_deg=1.5):
        angles = np.arange(-90, 90.01, step_deg)
        self.positions, self.grid = positions, np.reshape(np.meshgrid(angles, angles), (2, -1)).T
        self.rows = response(positions, *self.grid.T)

    def power(self, h):
        h = np.linalg.qr(np.atleast_2d(h), mode="r")
        powers = steered_power(h, self.rows)

        def loss(direction):
            return -steered_power(h, response(self.positions, *direction)) / powers.max()

        start = self.grid[powers.argmax()]
        options = {"initial_simplex": start + np.eye(3, 2), "xatol": 0.02, "fatol": 1}
        return -minimize(loss, start, method="Nelder-Mead", options=options).fun * powers.max()


def exact_optimum(h, scan_row, floor):
    """The most ‖Hw‖² of a unit beam with |aᵀw|² ≥ floor: min over μ of λ_max(R + μS) − μ·floor."""
    scale = np.linalg.norm(h) ** 2
    link, scan = h.conj().T @ h / scale, np.outer(scan_row.conj(), scan_row)

    def dual(price):
        return np.linalg.eigvalsh(link + price * scan)[-1] - price * floor

    top = 50 / len(scan_row)
    return scale * minimize_scalar(dual, bounds=(0, top), options={"xatol": 1e-7}).fun


def traced_channels(path, positions):
    """[step, rx, tx] of a Q-D trace's first link, between two such arrays that face +x."""
    link = {
        key.lower(): value for key, value in json.loads(path.read_text().splitlines()[0]).items()
    }

    def toward(zenith_deg, azimuth_deg):
        zenith, azimuth = np.radians([zenith_deg, azimuth_deg])
        sines = np.column_stack([np.sin(zenith) * np.sin(azimuth), np.cos(zenith)])
        return np.exp(2j * np.pi * sines @ positions.T)

    channels = []
    keys = ("delay", "gain", "phase", "aodel", "aodaz", "aoael", "aoaaz")
    for paths in zip(*(link[key] for key in keys), strict=True):
        delay, gain, phase, *angles = np.array(paths)
        amplitudes = 10 ** (gain / 20) * np.exp(1j * (phase - 2 * np.pi * 60e9 * delay))
        channels.append((toward(*angles[2:]).T * amplitudes) @ toward(*angles[:2]))
    return np.array(channels)


class Module:
    """A real array's vices: each element has a gain, a phase and a rippled pattern of its own."""

    def __init__(self, positions, seed=0):
        self.positions, self.random = positions, np.random.default_rng(seed)
        count = len(positions)
        self.own = self.random.uniform(0.5, 1, count) * np.exp(
            2j * np.pi * self.random.random(count)
        )
        self.squints = self.random.uniform(-0.4, 0.4, count)
        self.ripples = self.random.uniform(2, 6, count), self.random.uniform(0, 6.3, count)

    def response(self, az_deg, el_deg=0.0):
        az, el = (np.radians(each)[..., None] for each in np.broadcast_arrays(az_deg, el_deg))
        ripple = 1 + 0.3 * np.exp(1j * (self.ripples[0] * (az + el / 2) + self.ripples[1]))
        pattern = (0.2 + np.cos((az - self.squints) * 0.8) * np.cos(el)) * ripple
        return self.own * pattern * response(self.positions, az_deg, el_deg)

    def chamber_csv(self, az_deg, el_deg=None, noise=0.0, missing=0.0):
        """Each row has a phase of its own, and the missing rows have empty cells."""
        angles = (
            [az_deg] if el_deg is None else [each.ravel() for each in np.meshgrid(az_deg, el_deg)]
        )
        rows = self.response(*angles)
        hiss = self.random.standard_normal((*rows.shape, 2)) @ [1, 1j] * noise / 2**0.5
        rows = rows + hiss * np.sqrt(np.mean(np.abs(rows) ** 2))
        rows *= np.exp(2j * np.pi * self.random.random((len(rows), 1)))
        names = [f"{part}{m:02}" for m in range(rows.shape[1]) for part in ("re", "im")]
        lines = [",".join([*("pan", "tilt")[: len(angles)], *names])]
        for direction, row in zip(np.transpose(angles), rows, strict=True):
            lost = self.random.random() < missing
            cells = ("" if lost else f"{value:.9g}" for value in row.view(float))
            lines.append(",".join([*(f"{angle:g}" for angle in direction), *cells]))
        return "\n".join(lines) + "\n"

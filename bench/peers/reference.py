"""The four measures, written straight from their definitions. Nothing here uses jcasd."""

import numpy as np


def response(deg, elements, spacing=0.5):
    return np.exp(
        2j * np.pi * spacing * np.multiply.outer(np.sin(np.radians(deg)), range(elements))
    )


def lobe(x, size):
    x = (x + 1) % 2 - 1
    shape = np.abs(np.sinc(size * x / 2) / np.sinc(x / 2)) * np.sqrt(size)
    return np.where(np.abs(x) < 2 / size, shape, 0)


class Scene:
    """One packet's measures. Each takes unit beams along the last axis."""

    def __init__(self, h, comm_deg, scan_deg, rho=0.5, spacing=0.5, sector_deg=8.59, weights=None):
        self.elements = elements = h.shape[-1]
        self.spacing, self.rho = spacing, rho
        h = h.reshape(-1, elements).astype(complex)
        h = h[np.isfinite(h).all(axis=1)]
        link = response(comm_deg, elements, spacing).conj() / np.sqrt(elements)
        least = 1e-6 * np.linalg.norm(h) ** 2 / elements
        h = h / np.sqrt(max(np.linalg.norm(h @ link) ** 2, least))

        nodes, shares = np.polynomial.legendre.leggauss(
            40 + int(elements * spacing * sector_deg / 9)
        )
        sector = response(scan_deg + nodes * sector_deg / 2, elements, spacing)
        self.rows = {
            "rx_power": h,
            "scan_gain": response([scan_deg], elements, spacing),
            "sector_power": sector * np.sqrt(shares / 2)[:, None],
        }
        self.grid = x = -1 + np.arange(10 * elements) / (5 * elements)
        self.pattern_rows = np.exp(1j * np.pi * np.outer(x, range(elements)))
        link_x, scan_x = 2 * spacing * np.sin(np.radians([comm_deg, scan_deg]))
        self.desired = np.maximum(
            np.sqrt(rho) * lobe(x - link_x, elements),
            np.sqrt(1 - rho) * lobe(x - scan_x, round(0.75 * elements)),
        )
        self.weights = np.ones(len(x)) if weights is None else weights(x)

    def add_direction(self, deg):
        """A further gain, which is then a measure named by its angle."""
        self.rows[deg] = response([deg], self.elements, self.spacing)

    def measure(self, name, beams):
        if name != "mismatch":
            return (np.abs(beams @ self.rows[name].T) ** 2).sum(axis=-1)
        made, wanted = (
            self.weights * np.abs(beams @ self.pattern_rows.T),
            self.weights * self.desired,
        )
        scale = made @ wanted / (wanted @ wanted)
        return ((made - np.multiply.outer(scale, wanted)) ** 2).mean(axis=-1)

    def merit(self, name, beams):
        """Higher is better: the measure, or one less the mismatch."""
        value = self.measure(name, beams)
        return 1 - value if name == "mismatch" else value

    def worst_share(self, limits, beams):
        """The lowest fraction of a limit that is met; `limits` maps measures to their bounds."""
        shares = [
            self.merit(name, beams) / (1 - bound if name == "mismatch" else bound)
            for name, bound in limits.items()
            if bound > 0
        ]
        return np.min(shares, axis=0) if shares else np.full(np.shape(beams)[:-1], np.inf)

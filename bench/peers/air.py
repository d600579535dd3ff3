"""What codes really radiate, and the best that any weights could. Nothing here uses jcasd."""

import numpy as np
from scipy.optimize import minimize

from .reference import response


def driven_beam(profile, codes, errors=1.0, dead=()):
    """v, from the data sheet of a generic array or of the Eder."""
    codes = {field: np.array(values) for field, values in codes.items()}
    if profile == "eder":
        made = (codes["i"] - 31.5 + 1j * (codes["q"] - 31.5)) / 31.5
    else:
        made = 10 ** (-codes.get("gain", 0) / 40) * np.exp(2j * np.pi * codes["phase"] / 64)
    full_scale = np.abs(errors * np.ones(len(made)))
    made = made * errors
    made[list(dead)], full_scale[list(dead)] = (
        0,
        np.sqrt(np.mean(np.delete(full_scale, list(dead)) ** 2)),
    )
    return made / np.linalg.norm(full_scale)


def peak_db(beam, from_deg, to_deg, spacing=0.5, step_deg=0.1):
    degs = np.linspace(from_deg, to_deg, 1 + round((to_deg - from_deg) / step_deg))
    return 20 * np.log10(np.abs(response(degs, len(beam), spacing) @ beam).max())


def side_coupling(elements=16, gap=10):
    """Free-space coupling into a like array, `gap` wavelengths further along the line."""
    place = 0.5 * np.arange(elements)
    distance = place[:, None] + place[-1] + gap - place
    return np.exp(-2j * np.pi * distance) / (4 * np.pi * distance)


def best_power(objective, floors, starts, per_element=False, ceiling_rows=None):
    """The most ‖objective·w‖² that SLSQP finds, with ‖F·w‖² ≥ b for each (F, b) of `floors`, and
    every |row·w| ≤ 1 of `ceiling_rows`."""
    elements = objective.shape[1]

    def energy(rows, sign, offset, each=False):
        def value(parts):
            powers = np.abs(rows @ parts.view(complex)) ** 2
            return sign * (powers if each else powers.sum()) + offset

        def slope(parts):
            slopes = np.ascontiguousarray(rows.conj() * (rows @ parts.view(complex))[:, None])
            return 2 * sign * (slopes if each else slopes.sum(axis=0)).view(float)

        return {"type": "ineq", "fun": value, "jac": slope}

    limits = [energy(rows, 1, -bound) for rows, bound in floors]
    identity = np.eye(elements, dtype=complex)
    if per_element:
        limits.append(energy(identity * elements**0.5, -1, 1, each=True))
    else:
        limits.append(energy(identity, 1, -1) | {"type": "eq"})
    if ceiling_rows is not None:
        limits.append(energy(ceiling_rows, -1, 1, each=True))
    goal = energy(objective, -1, 0)
    results = [
        minimize(
            goal["fun"],
            np.array(start, complex).view(float),
            jac=goal["jac"],
            method="SLSQP",
            constraints=limits,
            options={"maxiter": 400},
        )
        for start in starts
    ]
    return max(-result.fun for result in results if result.success)


def ghost_db(fields):
    """How far the highest line outside the main one lies under it, through a Blackman window."""
    spectrum = np.abs(np.fft.fft(fields * np.blackman(len(fields))))
    spectrum = np.roll(spectrum, -spectrum.argmax())
    return 20 * np.log10(spectrum[0] / spectrum[4:-3].max())


def slow_channel(seed, spacing=0.5, packets=256, elements=16, snr_db=10):
    """The paper's paths, each turning by up to 0.002 of a cycle a packet while the link drifts by
    half a degree, as noisy estimates."""
    random, time = np.random.default_rng(seed), np.arange(packets)[:, None]
    departure, arrival = (np.r_[0, random.uniform(-7, 7, 7)] for _ in range(2))
    gains = np.sqrt(np.r_[10, random.exponential(1 / 7, 7)] / 11)
    turns = random.random(8) + random.uniform(-0.002, 0.002, 8) * time
    drift = 0.5 * time / packets
    ends = (
        response(arrival + drift, elements, spacing),
        response(departure + drift, elements, spacing),
    )
    h = np.einsum("pk,pkr,pkt->prt", gains * np.exp(2j * np.pi * turns), *ends)
    noise = random.standard_normal((*h.shape, 2)) @ [1, 1j]
    return h + noise * 10 ** (-snr_db / 20) / 2**0.5

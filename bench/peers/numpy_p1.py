"""A P1 packet on `ula16` in plain NumPy: tables made once, and no Python loop over elements."""

import numpy as np

ELEMENTS = 16
FLOOR = 0.9**2 * 0.5 * ELEMENTS
INDEX = np.arange(ELEMENTS)
GRID = np.linspace(-np.pi, np.pi, 4 * ELEMENTS, endpoint=False)
GRID_BEAMS = np.exp(-1j * np.outer(INDEX, GRID))
PHASE_STEP = 2 * np.pi / 64
COMMON_PHASES = np.exp(1j * PHASE_STEP * np.arange(4) / 4)[:, None]
PHASORS, GAINS = np.exp(1j * PHASE_STEP * np.arange(64)), 10 ** (-0.5 * np.arange(64) / 20)
LINK_ORDERS = np.array([np.ones(ELEMENTS), -1j * INDEX, -(INDEX**2)])


def link_phase_step(h):
    step = GRID[(np.abs(h @ GRID_BEAMS) ** 2).sum(axis=0).argmax()]
    for _ in range(3):
        field, slope, bend = (LINK_ORDERS * np.exp(-1j * step * INDEX)) @ h.T
        step -= np.vdot(field, slope).real / (np.vdot(slope, slope) + np.vdot(field, bend)).real
    return step


def sinusoid(link, scan):
    """‖link + exp(jφ)·scan‖² as mean + Re(swing·exp(jφ))."""
    return (np.vdot(link, link) + np.vdot(scan, scan)).real, 2 * np.vdot(link, scan)


def best_rotation(power, norm, gain):
    # The slope of power / norm is zero where Im(turning·exp(jφ)) equals this constant.
    turning = power[1] * norm[0] - norm[1] * power[0]
    angle = np.arcsin(-(power[1] * np.conj(norm[1])).imag / abs(turning))
    mean, swing = gain[0] - FLOOR * norm[0], gain[1] - FLOOR * norm[1]
    half_arc = np.arccos(np.clip(-mean / abs(swing), -1, 1))
    angles = np.array([angle, np.pi - angle, half_arc, -half_arc])
    rotations = np.exp(1j * (angles - np.angle([turning, turning, swing, swing])))
    received = (power[0] + (power[1] * rotations).real) / (norm[0] + (norm[1] * rotations).real)
    meets = mean + (swing * rotations).real >= -1e-9
    return rotations[(received + 10 * meets).argmax()]


def p1_packet(samples, scan_deg, scan_taper):
    """The codes, their measures, and the unrounded beam. It keeps the best of four roundings."""
    h = np.frombuffer(samples, np.complex64).reshape(-1, ELEMENTS).astype(complex)
    h = h[np.isfinite(h).all(axis=1)]
    link = np.exp(-1j * link_phase_step(h) * INDEX) / 4
    scan_row = np.exp(1j * np.pi * np.sin(np.radians(scan_deg)) * INDEX)
    scan = scan_taper * scan_row.conj()
    on_link = h @ link
    reference = np.vdot(on_link, on_link).real
    mean, swing = sinusoid(on_link, h @ scan)
    power = mean / reference, swing / reference
    gain = sinusoid(scan_row @ link, scan_row @ scan)
    beam = link + best_rotation(power, sinusoid(link, scan), gain) * scan

    size = np.abs(beam)
    gains = np.minimum(np.rint(-40 * np.log10(size / size.max())), 63).astype(int)
    phases = np.rint(np.angle(beam * COMMON_PHASES) / PHASE_STEP).astype(int) & 63
    words = GAINS[gains] * PHASORS[phases] / np.linalg.norm(GAINS[gains])
    rx_power = (np.abs(words @ h.T) ** 2).sum(axis=1) / reference
    scan_gain = np.abs(words @ scan_row) ** 2
    best = (rx_power + 10 * (scan_gain >= FLOOR)).argmax()
    codes = {"phase": phases[best].tolist(), "gain": gains.tolist()}
    return codes, rx_power[best], scan_gain[best], beam

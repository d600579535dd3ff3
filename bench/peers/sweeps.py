"""What a radio does with probes and no jcasd, and channels to try that on. NumPy alone."""

import numpy as np

# The powers of each path in dB, and whether the band is wide enough for them to add as powers.
SCENES = {
    "clear": ((0, -10, -13, -16), False),
    "blocked": ((0, -2, -5, -8), False),
    "blocked, wide band": ((0, -2, -5, -8), True),
}


def steering(sines, elements):
    return np.exp(1j * np.pi * np.multiply.outer(sines, np.arange(elements)))


def noise(random, *shape):
    return (random.normal(size=shape) + 1j * random.normal(size=shape)) / np.sqrt(2)


def centred_correlator(power_db, probes):
    """The sine whose predicted amplitudes, less their mean, are most like those read."""
    sines = np.linspace(-1, 1, 16 * probes.shape[1], endpoint=False)
    predicted = np.abs(steering(sines, probes.shape[1]) @ probes.T)
    predicted -= predicted.mean(axis=1, keepdims=True)
    read = 10 ** ((power_db - power_db.max()) / 20)
    return sines[np.argmax(predicted @ (read - read.mean()) / np.linalg.norm(predicted, axis=1))]


def plain_sweep(count, elements):
    """The sines of evenly spread steered beams, and those beams."""
    sines = (2 * np.arange(count) + 1) / count - 1
    return sines, steering(sines, elements).conj() / np.sqrt(elements)


def rough_sweep(random, probes, scene):
    """Powers as a testbed gives them, and the channel's rows. Each element is off by 1 dB and 15°,
    and each weight by 8° more. There is noise, a floor, an offset, and steps of 1 dB."""
    (count, elements), (levels_db, is_wide) = probes.shape, SCENES[scene]
    errors = random.normal(0, 15, elements) + random.normal(0, 8, probes.shape)
    played = probes * np.exp(1j * np.radians(errors)) * 10 ** (random.normal(0, 1, elements) / 20)
    gains = 10 ** (np.array(levels_db) / 20) * np.exp(2j * np.pi * random.random(4))
    h = gains[:, None] * steering(np.sin(np.radians(random.uniform(-60, 60, 4))), elements)
    h = h if is_wide else h.sum(axis=0, keepdims=True)
    power = (np.abs(h @ played.T + 0.2 * noise(random, 1, count)) ** 2).sum(axis=0) + 0.1
    return np.round(10 * np.log10(power) + random.normal(-70, 0.5, count)), h


def steered_loss_db(h, sine):
    """How far a beam steered there falls below the best steered beam."""
    sines = np.append(np.linspace(-1, 1, 16 * h.shape[1]), sine)
    gains = (np.abs(h @ steering(sines, h.shape[1]).conj().T) ** 2).sum(axis=0)
    return 10 * np.log10(gains.max() / gains[-1])

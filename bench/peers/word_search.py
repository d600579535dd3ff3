"""Slow searches for the best phase-only words under a scan-gain floor."""

import itertools

import numpy as np


def _merit(scene, floor, words, penalty):
    words = words / np.sqrt(scene.elements)
    missing = np.maximum(1 - scene.measure("scan_gain", words) / floor, 0)
    return scene.measure("rx_power", words) - penalty * missing, missing == 0


def every_word(scene, floor, bits):
    """The highest rx_power of any word that meets the floor, or NaN."""
    phasors = np.exp(2j * np.pi * np.arange(2**bits) / 2**bits)
    words = np.array([(1, *rest) for rest in itertools.product(phasors, repeat=scene.elements - 1)])
    power, meets = _merit(scene, floor, words, 0)
    return power[meets].max() if meets.any() else np.nan


def annealed(scene, floor, bits, chains=64, sweeps=120):
    """The same by simulated annealing, with many chains from random words."""
    random, levels = np.random.default_rng(0), 2**bits
    words = np.exp(2j * np.pi * random.integers(levels, size=(chains, scene.elements)) / levels)
    penalty = random.uniform(0.6, 2.0, chains)
    merit, best = _merit(scene, floor, words, penalty)[0], -np.inf
    for heat in np.geomspace(0.05, 0.02 / levels, sweeps):
        for element in range(scene.elements):
            stride = np.maximum(1, (levels / 2 * random.random(chains) ** 3).astype(int))
            trial = words.copy()
            trial[:, element] *= np.exp(
                2j * np.pi * stride * random.choice([-1, 1], chains) / levels
            )
            rival, meets = _merit(scene, floor, trial, penalty)
            best = max(best, rival[meets].max(initial=-np.inf))
            taken = rival - merit > heat * np.log(random.random(chains))
            words[taken], merit[taken] = trial[taken], rival[taken]
    return best

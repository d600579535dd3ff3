"""Each element's error from readings of one source, or why the readings do not give it."""

from contextlib import suppress
from dataclasses import replace

import numpy as np
import pytest

from jcasd.daemon.probing.calibration import Sweep, calibrate, verdict_lines
from jcasd.hw_profiles import load_front_end
from jcasd.hw_profiles.reading.errors import InputError
from jcasd.hw_profiles.readings import Readings
from peers.sweeps import noise
from support.probes import decibels, mismatch_db, paths, random_errors, random_probes

IDEAL = load_front_end("ideal16")


def calibrated(probes, *packets, deg=0, power_only=False):
    sweep = Sweep(len(probes), power_only)
    for packet in packets:
        sweep.add(Readings(**packet))
    return calibrate(replace(IDEAL, probes=probes), sweep, (deg, 0))


def errors_of(result):
    return 10 ** (result.gain_db / 20) * np.exp(1j * np.radians(result.phase_deg))


def scene(count, seed=0, deg=0):
    """Probes, errors, and readings at 20 dB SNR."""
    random, probes = np.random.default_rng(seed), random_probes(count, seed=seed)
    errors = random_errors(random)
    return probes, errors, probes @ (errors * paths([deg], [1])) + 0.1 * noise(random, count)


@pytest.mark.parametrize("seed", range(6))
def test_96_powers_give_a_beam_within_a_tenth_of_a_decibel(seed):
    probes, errors, y = scene(96, seed, deg=10 * seed)
    result = calibrated(probes, {"power_db": decibels(y) - 63}, deg=10 * seed)
    loss_db = mismatch_db(errors_of(result), errors)
    assert loss_db < 0.1 and result.fit.explained > 0.9
    assert 1 / 3 < loss_db / (10 * np.log10(1 + result.fit.doubt)) < 3


def test_powers_may_come_in_coarse_steps_over_a_floor():
    probes, errors, y = scene(128)
    power_db = np.round(10 * np.log10(np.abs(y) ** 2 + 0.2) + 4000)
    power_db[::9] = np.nan
    assert mismatch_db(errors_of(calibrated(probes, {"power_db": power_db})), errors) < 0.1


def test_packets_of_complex_readings_are_averaged_whatever_their_common_phase():
    random, (probes, errors, _) = np.random.default_rng(1), scene(32)
    y = (probes @ errors + noise(random, 200, 32) / 2) * np.exp(6j * random.random((200, 1)))
    assert mismatch_db(errors_of(calibrated(probes, *({"y": row} for row in y))), errors) < 0.02


def test_a_broken_element_is_named():
    probes, errors, _ = scene(32)
    result = calibrated(probes, {"y": probes @ (errors * (np.arange(16) != 5))})
    assert "weak      element 5:" in "\n".join(verdict_lines(result))


def test_a_fit_with_no_reading_to_spare_says_that_it_is_unchecked():
    probes, errors = np.fft.fft(np.eye(16)) / 4, random_errors(np.random.default_rng(0))
    result = calibrated(probes, {"y": probes @ errors})
    assert mismatch_db(errors_of(result), errors) < 1e-9
    assert [line.split()[0] for line in verdict_lines(result)] == ["errors", "fit", "warning"]
    assert "NOT checked" in "\n".join(verdict_lines(result))
    with pytest.raises(InputError, match=r"too few readings: 16 .* read 32 probes"):
        calibrated(probes, {"y": probes @ (errors * (np.arange(16) != 5))})


@pytest.mark.parametrize("count", [16, 17, 18, 20])
def test_noise_seldom_gives_a_file_and_never_a_checked_one(count):
    random, written = np.random.default_rng(0), []
    probes = np.fft.fft(np.eye(count))[:, :16] / 4
    for _ in range(200):
        with suppress(InputError):
            written.append(calibrated(probes, {"y": noise(random, count)}))
    assert len(written) <= 5 and not any(result.checked for result in written)


def test_phases_that_do_not_hold_are_refused_and_their_powers_serve():
    probes, errors, y = scene(96)
    packet = {"y": y * np.exp(6j * np.random.default_rng(0).random(96))}
    with pytest.raises(InputError, match="use --power-only"):
        calibrated(probes, packet)
    assert mismatch_db(errors_of(calibrated(probes, packet, power_only=True)), errors) < 0.1


def test_readings_that_do_not_decide_the_errors_are_refused():
    probes, errors, y = scene(96)
    signs, narrow = np.sign(probes.real + probes.imag) + 0j, probes * (np.arange(16) < 12)
    for used, packet, cause in [
        (probes[:32], {"power_db": decibels(y[:32])}, "too few readings: 32 .* at least 60"),
        (probes[:15], {"y": y[:15]}, "too few readings: 15 .* at least 16"),
        (np.tile(probes[:32], (3, 1)), {"power_db": decibels(y)}, "32 different probes"),
        (probes, {"power_db": decibels(noise(np.random.default_rng(0), 96))}, "no errors fit|few"),
        (signs, {"power_db": decibels(signs @ errors)}, "quite different errors fit"),
        (narrow, {"y": narrow @ errors}, "only 12 of 16 elements"),
        (probes, {"y": 0 * y}, "no energy"),
        (probes, {"y": np.nan * y}, "too few readings: 0"),
    ]:
        with pytest.raises(InputError, match=cause):
            calibrated(used, packet)


def test_at_the_fewest_powers_a_file_is_right_or_refused():
    losses = []
    for seed in range(12):
        probes, errors, y = scene(60, seed)
        try:
            found = errors_of(calibrated(probes, {"power_db": decibels(y)}))
        except InputError:
            continue
        losses.append(mismatch_db(found, errors))
    assert len(losses) > 3 and max(losses) < 0.6

"""Probes, denoising and calibration on lattices, lists of positions and measured tables."""

from dataclasses import replace

import numpy as np
import pytest

from jcasd.daemon.probing.calibration import Sweep, calibrate
from jcasd.daemon.probing.design import design_for
from jcasd.hw_profiles import load_front_end
from jcasd.hw_profiles.readings import Readings
from peers.sweeps import noise
from support.arrays import KINDS, array_of_kind, elevation, scattered
from support.beams import controller
from support.probes import decibels, loss_db, mismatch_db, probed, random_errors, random_probes


@pytest.fixture(scope="module", params=KINDS)
def array(request, tmp_path_factory):
    """Its kind, profile, true responses and front end."""
    profile, response = array_of_kind(request.param, tmp_path_factory.mktemp("array"))
    return request.param, profile, response, load_front_end(profile)


def links(kind, response, count=30):
    """Each channel has a mean power of 1 an element."""
    random = np.random.default_rng(0)
    for az, el in random.uniform([-40, -20], [40, 20], (count, 2)):
        [h] = scattered(response, random, az, elevation(kind, el), rows=1)
        yield random, h / np.sqrt(np.mean(np.abs(h) ** 2))


@pytest.mark.parametrize(("key", "count", "most_db"), [("y", 14, 0.5), ("power_db", 32, 1)])
def test_designed_probes_lose_little(array, key, count, most_db, tmp_path):
    kind, profile, response, front_end = array
    el_deg = (-25, 25) if front_end.array.resolves_elevation else (-90, 90)
    probes = design_for(front_end, count, key != "y", (-45, 45), el_deg, 0).driven
    control, losses = probed(tmp_path, probes, front_end__profile=profile), []
    for random, h in links(kind, response):
        y, true = probes @ h + 10 ** (-10 / 20) * noise(random, count), control.step(h, scan_deg=55)
        beam = control.step(**{key: y if key == "y" else decibels(y).round()}, scan_deg=55)
        losses.append(loss_db(h, beam, true))
    assert np.median(losses) < most_db


@pytest.mark.parametrize("key", ["y", "power_db"])
@pytest.mark.parametrize("mirror", [False, True])
def test_one_path_is_found_in_both_angles(array, key, mirror, tmp_path):
    kind, profile, response, front_end = array
    probes, el = random_probes(40, front_end.elements), elevation(kind, -14.2)
    control = probed(tmp_path, probes, front_end__profile=profile, front_end__mirror=mirror)
    y = probes @ response(-27.7 if mirror else 27.7, el)
    beam = control.step(**{key: y if key == "y" else decibels(y)})
    assert (beam.comm_deg, beam.comm_el_deg) == pytest.approx((27.7, el), abs=0.5)
    assert beam.explained > 0.95


def test_denoising_delivers_more_and_noise_explains_nothing(array):
    kind, profile, response, _ = array
    plain, denoising = controller(None, profile), controller(None, profile, channel__denoise=True)
    gains, explained = [], []
    for random, h in links(kind, response):
        noisy = h + noise(random, len(h))
        gains.append(loss_db(h, *(c.step(noisy, scan_deg=55) for c in (plain, denoising))))
        explained.append(denoising.step(noise(random, len(h))).explained)
    assert np.mean(gains) > 0.25 and np.mean(explained) < 0.07


@pytest.mark.parametrize(("key", "each"), [("y", 2), ("power_db", 6)])
def test_a_source_off_both_axes_gives_the_errors(array, key, each):
    kind, _, response, front_end = array
    random, source = np.random.default_rng(0), (12.0, elevation(kind, -9.0))
    probes = random_probes(each * front_end.elements, front_end.elements)
    errors, sweep = random_errors(random, front_end.elements), Sweep(len(probes), False)
    y = probes @ (errors * response(*source)) + 0.05 * noise(random, len(probes))
    sweep.add(Readings(**{key: y if key == "y" else decibels(y)}))
    result = calibrate(replace(front_end, probes=probes), sweep, source)
    found = 10 ** (result.gain_db / 20) * np.exp(1j * np.radians(result.phase_deg))
    assert mismatch_db(found, errors) < 0.1

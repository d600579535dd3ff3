"""With a bandwidth, gains are means across the band."""

import numpy as np
import pytest

from jcasd.daemon.control.squint import squint_notes
from jcasd.hw_profiles import InputError
from peers import geometry
from support.beams import controller

BAND = {"front_end__carrier_ghz": 60, "front_end__bandwidth_ghz": 2.16}


@pytest.mark.parametrize(
    ("profile", "size", "el"), [("ula64", (64, 1), 0), ("upa32x4", (32, 4), 20)]
)
@pytest.mark.parametrize("problem", ["P1", "P5"])
def test_floors_hold_as_means_across_the_band(profile, size, el, problem):
    further = [{"deg": -50, "el_deg": el, "scan_gain": 0.2}] * (problem == "P5")
    keys = {"beam__scan_deg": 55, "beam__scan_el_deg": el, "limits__directions": further}
    control = controller(problem, profile, beam__rho=0.5, limits__scan_gain=0.7, **keys, **BAND)
    positions = geometry.lattice(*size)
    for link_deg in (-20, 10):
        beam = control.step(geometry.response(positions, link_deg))
        w = geometry.weights(beam.codes)
        mean = geometry.band_mean(positions, w, 55, el, 0.036)
        assert beam.scan_gain == pytest.approx(mean, rel=1e-5)
        assert beam.status == "ok" and mean >= 0.49 * 0.5 * len(w)
        assert mean < 0.99 * abs(geometry.response(positions, 55, el) @ w) ** 2
        if further:
            assert geometry.band_mean(positions, w, -50, el, 0.036) >= 0.04 * 0.5 * len(w)
        sector = 55 + 8.59 * (np.arange(200) - 99.5) / 200
        means = [geometry.band_mean(positions, w, az, el, 0.036, 41) for az in sector]
        assert beam.sector_power == pytest.approx(np.mean(means), rel=1e-3)


def test_the_cost_is_said():
    (note,) = squint_notes(controller(profile="ula64", beam__scan_deg=[10, -45], **BAND))
    positions = geometry.lattice(64, 1)
    w = geometry.response(positions, -45).conj() / 64
    mean_db = -10 * np.log10(geometry.band_mean(positions, w, -45, 0, 0.036))
    edge_db = -20 * np.log10(abs(geometry.response(positions, -45, 0, 1.018) @ w))
    assert f"-45° {mean_db:.2f} dB on average and {edge_db:.2f} dB at the band's edge" in note
    assert not list(squint_notes(controller()))


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"front_end__bandwidth_ghz": 2}, "has no carrier"),
        (BAND | {"front_end__bandwidth_ghz": 2160}, "not possible"),
        (BAND | {"front_end__spacing": 500}, "squints through too many lobes"),
    ],
)
def test_a_band_that_cannot_be_served_is_refused(keys, cause):
    with pytest.raises(InputError, match=rf"front_end\.bandwidth_ghz: .*{cause}"):
        controller(**keys)

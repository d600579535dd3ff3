import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from peers.reference import response
from support.beams import angles, controller, gaussian, multipath, scene_of, seeds

MEASURES = ("rx_power", "scan_gain", "sector_power", "mismatch")


@settings(max_examples=120)
@given(
    elements=st.sampled_from([2, 3, 5, 8, 9, 16, 31, 64]),
    spacing=st.sampled_from([0.1, 0.3, 0.5, 0.61, 2.0]),
    rho=st.sampled_from([0.0, 0.3, 1.0]),
    sector_deg=st.sampled_from([0.01, 8.59, 60, 180]),
    rows=st.sampled_from([1, 3, 32, 33, 200]),
    comm_deg=angles,
    scan_deg=angles,
    seed=seeds,
)
def test_measures_match_their_definitions(
    elements, spacing, rho, sector_deg, rows, comm_deg, scan_deg, seed
):
    keys = {"front_end__spacing": spacing, "beam__rho": rho, "beam__sector_deg": sector_deg}
    control = controller(None, f"ula{elements}", **keys)
    h = gaussian(np.random.default_rng(seed), rows, elements)
    beam = control.step(h, comm_deg=comm_deg, scan_deg=scan_deg)
    scene = scene_of(control, h, beam)
    for name in MEASURES:
        assert getattr(beam, name) == pytest.approx(scene.measure(name, beam.w), 1e-6, 1e-7), name


def test_the_largest_array():
    control, h = controller("P8", "ula1024"), multipath(0, 31, 1, elements=1024)
    beam = control.step(h)
    assert (beam.status, beam.comm_deg) == ("ok", pytest.approx(31))
    for name in MEASURES:
        assert getattr(beam, name) == pytest.approx(
            scene_of(control, h, beam).measure(name, beam.w)
        )


def test_a_link_direction_in_a_null_keeps_rx_power_finite():
    control, h = controller(), response(0.0, 16)
    beam = control.step(h, comm_deg=30)
    assert beam.rx_power == pytest.approx(abs(h @ beam.w) ** 2 / 1e-6)


def test_the_scanning_beam_has_the_papers_gain_and_lower_sidelobes_than_its_model():
    beam = controller().step(multipath(0), scan_deg=0)
    pattern = np.abs(response(np.linspace(0, 90, 901), 16) @ beam.w_scan) ** 2
    assert pattern[0] == pytest.approx(13.4, abs=0.05)
    assert pattern[110:].max() < pattern[0] / 100


def test_the_papers_sector_reference_is_method_2s_beam():
    h, control = multipath(3), controller("P2", limits__sector_reference="m2")
    floor = control.columns([control.step(h)])["limit_sector_power"][0]
    assert floor == pytest.approx(0.9 * controller("M2").step(h).sector_power, 1e-6)

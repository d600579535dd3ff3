import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from jcasd.daemon.logs.simulate import paper_channel
from peers.reference import response
from support.beams import controller, gaussian, multipath, seeds


@settings(max_examples=150)
@given(
    elements=st.sampled_from([2, 3, 8, 13, 16, 64]),
    spacing=st.sampled_from([0.05, 0.25, 0.49, 0.5, 0.61, 3.0]),
    rows=st.sampled_from([1, 2, 16, 100]),
    seed=seeds,
)
def test_no_steered_beam_beats_the_link_direction(elements, spacing, rows, seed):
    h = gaussian(np.random.default_rng(seed), rows, elements)
    found = controller("P1", f"ideal{elements}", front_end__spacing=spacing).step(h).comm_deg
    degs = np.r_[found, np.degrees(np.arcsin(np.linspace(-1, 1, 4001)))]
    powers = (np.abs(response(degs, elements, spacing).conj() @ h.T) ** 2).sum(axis=1)
    assert powers[0] >= powers.max() * (1 - 1e-9)
    assert abs(np.sin(np.radians(found))) * spacing <= 0.5 + 1e-12  # the lobe nearest broadside


@pytest.mark.parametrize("deg", [-89.0, -47.3, 0.0, 0.01, 13.2, 80.0])
def test_one_path_is_found_exactly(deg):
    assert controller().step(response(deg, 16)).comm_deg == pytest.approx(deg, abs=1e-6)


def test_the_link_jumps_at_once_to_a_reflection():
    control, reflection = controller(), 0.2 * response(-40, 16)
    assert control.step(response(10, 16) + reflection).comm_deg == pytest.approx(10, abs=0.3)
    assert control.step(reflection).comm_deg == pytest.approx(-40)


def test_a_pattern_without_a_peak_points_at_broadside():
    assert controller().step(np.eye(16)[3]).comm_deg == 0


@pytest.mark.parametrize(
    ("dtype", "scale"),
    [(np.complex64, 1e-25), (np.complex64, 1e25), (complex, 1e-250), (complex, 1e250)],
)
@pytest.mark.parametrize("problem", ["P1", "P5"])
def test_the_channels_scale_changes_nothing(problem, dtype, scale):
    plain, scaled = controller(problem, "ula16"), controller(problem, "ula16")
    for h in paper_channel(100):
        one, other = plain.step(h), scaled.step((h.astype(complex) * scale).astype(dtype))
        assert other.codes == one.codes
        assert other.rx_power == pytest.approx(one.rx_power, 1e-5)


@pytest.mark.parametrize("rows", [6, 90])
@pytest.mark.parametrize("missing", [np.nan, np.inf, complex(0, -np.inf)])
def test_rows_with_missing_data_are_left_out(rows, missing):
    h = multipath(5, 20, rows=rows)
    holed = np.repeat(h, 2, axis=0)
    holed[::2, 15] = missing
    one, other = controller().step(h), controller().step(holed.reshape(2, rows, 16))
    np.testing.assert_allclose(other.w, one.w, atol=1e-6)

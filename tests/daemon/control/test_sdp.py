import pytest

from jcasd.daemon.control.sdp import SdpSearch
from jcasd.kernels.records import Request
from jcasd.kernels.samples import COMPLEX128
from jcasd.kernels.search.relaxation import relax
from peers.cvxpy_sdp import sdp_round
from support.beams import answers, controller, multipath

RICH = [multipath(seed, paths=30, spread_deg=170) for seed in range(4)]


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_without_a_mismatch_term_the_bound_is_true_and_tight():
    control = controller(beam__search="sdp", limits__mismatch=False)
    for beam, scene, limits in answers(control, RICH):
        columns = control.columns([beam])
        assert columns["sdp_bound_is_true"][0]
        assert columns["sdp_rounds"][0] == 1
        assert beam.rx_power <= columns["sdp_bound"][0] <= beam.rx_power * 1.001
        peer, _ = sdp_round(scene, "rx_power", limits, None)
        assert columns["sdp_bound"][0] == pytest.approx(peer, 1e-3)


def test_rounds_end_at_their_limit_or_when_they_settle():
    def rounds(**sdp):
        control = controller(beam__search="sdp", sdp=sdp)
        columns = control.columns([control.step(multipath(0))])
        assert not columns["sdp_bound_is_true"][0]
        return columns["sdp_rounds"][0]

    assert rounds(rounds=3, tolerance=0) == 3
    assert 2 <= rounds(rounds=50, tolerance=0.01) < 10


def test_randomisation_comes_nearer_the_limits_where_the_relaxation_has_a_higher_rank():
    further = [{"deg": deg, "scan_gain": 0.5} for deg in (-60, -35, -10, 15, 40, 65)]
    control = controller(None, "ideal4", limits={"mismatch": False, "directions": further})
    search = SdpSearch(control.spec, control.states, control.config.sdp)
    gains = []
    for seed in range(12):
        h = multipath(seed, paths=30, spread_deg=170, elements=4)
        ((beam, scene, limits),) = answers(control, [h])
        problem = search.pose(Request(h.tobytes(), COMPLEX128, beam.link, beam.scan))
        if problem is not None:
            eigenvector, drawn = (relax(problem, beam.w, draws, 5000).beam for draws in (0, 500))
            shares = [min(1, scene.worst_share(limits, w)) for w in (eigenvector, drawn)]
            gains.append(shares[1] - shares[0])
    assert min(gains) > -1e-3
    assert max(gains) > 0.1


@pytest.mark.parametrize("keys", [{"limits__rx_power": 5}, {"sdp__max_iterations": 2}])
def test_an_infeasible_or_unconverged_solve_leaves_the_full_beam(keys):
    control = controller(None, "ula16", beam__search="sdp", **keys)
    beam = control.step(RICH[0])
    assert not control.columns([beam])["sdp_solved"][0]
    assert beam.codes == controller(None, "ula16", **keys).step(RICH[0]).codes

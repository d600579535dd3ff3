"""The `full` search, and what gives way when limits clash."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from jcasd.daemon.logs.simulate import paper_channel
from peers.cvxpy_sdp import sdp_ils, sdp_round
from peers.local_optimum import local_optimum
from support.beams import (
    SHARED,
    angles,
    answers,
    controller,
    limits_of,
    multipath,
    needs_shared,
    scene_of,
    seeds,
)

CHANNELS = paper_channel(8, seed=5) * np.float32(1e-6)
GLOBAL_PROBLEMS = [("P5", 0.04), ("P6", False), ("P7", 0.11), ("P8", 0.11)]


def share_reached(objective, ours, theirs):
    ratio = np.mean(ours) / np.mean(theirs)
    return 1 / ratio if objective == "mismatch" else ratio


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize(("problem", "mismatch"), GLOBAL_PROBLEMS)
def test_full_and_sdp_match_sdp_ils_in_cvxpy(problem, mismatch):
    unmoved = controller(problem, limits__mismatch=mismatch, beam__max_steps=0)
    objective = unmoved.config.beam.objective
    peer = [
        scene.measure(objective, sdp_ils(scene, objective, limits, start.w_ideal))
        for start, scene, limits in answers(unmoved, CHANNELS)
    ]
    for search, wanted in (("full", 0.99), ("sdp", 0.97)):
        control = controller(problem, limits__mismatch=mismatch, beam__search=search)
        results = list(answers(control, CHANNELS))
        assert all(scene.worst_share(limits, beam.w) >= 1 for beam, scene, limits in results)
        ours = [scene.measure(objective, beam.w) for beam, scene, _ in results]
        assert share_reached(objective, ours, peer) >= wanted
    assert control.columns([beam for beam, *_ in results])["sdp_solved"].all()


@pytest.mark.parametrize(("problem", "mismatch"), GLOBAL_PROBLEMS)
def test_the_climb_has_converged(problem, mismatch):
    control = controller(problem, limits__mismatch=mismatch)
    objective = control.config.beam.objective
    for beam, scene, limits in answers(control, CHANNELS):
        further = scene.measure(objective, local_optimum(scene, objective, limits, beam.w_ideal))
        assert share_reached(objective, getattr(beam, objective), further) >= 0.98


@settings(max_examples=60)
@given(
    problem=st.sampled_from(["P5", "P6", "P7", "P8"]),
    rho=st.sampled_from([0.0, 0.2, 0.5, 1.0]),
    sector=st.sampled_from([False, 0.5]),
    further=st.lists(angles, max_size=2, unique=True),
    link_deg=angles,
    scan_deg=angles,
    elements=st.sampled_from([2, 5, 16, 40]),
    paths=st.sampled_from([1, 8]),
    seed=seeds,
)
def test_every_step_keeps_every_limit(
    problem, rho, sector, further, link_deg, scan_deg, elements, paths, seed
):
    directions = [{"deg": deg, "scan_gain": 0.2} for deg in further]
    keys = {"beam__rho": rho, "limits__sector_power": sector, "limits__directions": directions}
    control = controller(problem, f"ideal{elements}", **keys)
    h, objective = (
        multipath(seed, link_deg, paths, elements=elements),
        control.config.beam.objective,
    )
    cuts = [
        control.step_samples(h.tobytes(), "complex128", None, scan_deg, 0, n) for n in range(12)
    ]
    start, scene = cuts[0], scene_of(control, h, cuts[0])
    limits = limits_of(control, scene, start)
    for beam in cuts:
        assert (beam.status == "ok") == (scene.worst_share(limits, beam.w) >= 1 - 1e-12)
        if start.status == "ok":
            assert beam.status == "ok"
            assert scene.merit(objective, beam.w) >= scene.merit(objective, start.w) - 1e-5
            assert beam.mismatch <= start.mismatch + 1e-6


def test_auto_keeps_the_pattern_of_the_two_beam_start():
    for h in CHANNELS:
        start, beam = (controller(name).step(h, scan_deg=-18.21) for name in ("P1", "P5"))
        assert beam.mismatch <= start.mismatch + 1e-6
        assert beam.rx_power > start.rx_power


def test_a_further_direction_outside_both_lobes_is_reached():
    further = [{"deg": 35, "scan_gain": 0.4}]
    split = controller(beam__search="split", limits__directions=further)
    assert {beam.status for beam, *_ in answers(split, CHANNELS)} == {"relaxed"}
    for beam, scene, limits in answers(controller(limits__directions=further), CHANNELS):
        assert beam.status == "ok"
        assert scene.worst_share(limits, beam.w) >= 1


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_relax_reaches_the_largest_common_fraction():
    control = controller(limits={"rx_power": 0.9, "scan_gain": 1.3, "mismatch": False})
    for beam, scene, limits in answers(control, CHANNELS[:3]):
        share = scene.worst_share(limits, beam.w)
        assert beam.status == "relaxed"
        # Hold one limit at that fraction: the SDP bounds how far the other could then go.
        bound, _ = sdp_round(scene, "rx_power", {"scan_gain": share * limits["scan_gain"]}, None)
        assert bound <= share * limits["rx_power"] * 1.003


@pytest.mark.parametrize("profile", ["ideal", "ula16", "phase16"])
@pytest.mark.parametrize("search", ["split", "full"])
def test_priority_drops_limits_in_order(search, profile):
    def beam_under(**limits):
        limits |= {"when_infeasible": "priority"}
        control = controller("P7", profile, beam__search=search, limits=limits)
        beam = control.step(CHANNELS[0], scan_deg=-24.36)
        assert beam.status == "relaxed"
        return beam

    impossible = [{"deg": 50, "scan_gain": 1.4}]
    kept = beam_under(rx_power=0.3, scan_gain=0.8, directions=impossible, mismatch=0.001)
    assert kept.rx_power >= 0.3
    assert kept.scan_gain >= 0.8**2 * 8
    assert beam_under(rx_power=0.9, scan_gain=1.3).rx_power >= 0.9
    assert 0.98 < beam_under(rx_power=3, scan_gain=0.9).rx_power < 3


@pytest.mark.parametrize("search", ["full", "sdp"])
@pytest.mark.parametrize("problem", ["P5", "P6"])
def test_pattern_weights_hold_a_range_down(problem, search):
    def weights(x):
        return np.where((x >= np.sin(np.radians(35))) & (x <= np.sin(np.radians(50))), 10, 1)

    ranges = [{"from_deg": 35, "to_deg": 50, "weight": 10}]
    plain, held = (
        controller(problem),
        controller(problem, beam__pattern_weights=ranges, beam__search=search),
    )
    leaks = []
    for h in CHANNELS[:4]:
        before, after = plain.step(h), held.step(h)
        scene = scene_of(held, h, after, weights)
        assert after.status == "ok"
        assert after.mismatch == pytest.approx(scene.measure("mismatch", after.w))
        inside = scene.pattern_rows[scene.weights > 1]
        leaks.append([np.linalg.norm(inside @ beam.w) ** 2 for beam in (before, after)])
    assert 10 * np.log10(np.divide(*np.sum(leaks, axis=0))) > 10


@needs_shared
def test_full_beats_phase_where_no_steered_beam_fits():
    channels = [np.load(path).T for path in sorted(SHARED.glob("channels/kuleuven/*.npy"))]
    powers = {}
    for problem in ("P1", "P5"):
        control = controller(problem, "ula64", front_end__spacing=0.61)
        powers[problem] = np.mean([control.step(h).rx_power for h in channels])
    assert powers["P5"] > 1.3 * powers["P1"]

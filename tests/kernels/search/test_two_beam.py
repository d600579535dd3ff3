"""The closed forms against brute force."""

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from peers.reference import response
from support.beams import angles, answers, controller, limits_of, multipath, scene_of, seeds


def grid_of(beam, rhos, phases):
    rho = np.asarray(rhos, float)[:, None, None]
    turns = np.exp(2j * np.pi * np.arange(phases) / phases)[:, None]
    beams = np.sqrt(rho) * beam.w_comm + np.sqrt(1 - rho) * turns * beam.w_scan
    norms = np.linalg.norm(beams, axis=-1)
    return beams[norms > 1e-4] / norms[norms > 1e-4, None]


def assert_beats_the_grid(control, h, **directions):
    beam = control.step(h, **directions)
    scene, keys = scene_of(control, h, beam), control.config.beam
    limits = limits_of(control, scene, beam)
    if keys.search == "phase":
        grid = grid_of(beam, [keys.rho], 4096)
    else:
        grid = grid_of(beam, np.sin(np.linspace(0, np.pi / 2, 65)) ** 2, 128)

    shares, own = scene.worst_share(limits, grid), scene.worst_share(limits, beam.w_ideal)
    if (shares > 1 + 1e-5).any():
        assert own >= 1
        assert beam.status == "ok"
        best = scene.measure(keys.objective, grid[shares > 1 + 1e-5]).max()
        assert scene.measure(keys.objective, beam.w_ideal) >= best * (1 - 1e-7) - 1e-9
    else:
        assert own >= shares.max() * (1 - 1e-5) - 1e-8

    # It must have won inside the family that the grid covers.
    pair = np.column_stack([beam.w_comm, beam.w_scan])
    parts, _, rank, _ = np.linalg.lstsq(pair, beam.w_ideal, rcond=1e-4)
    np.testing.assert_allclose(pair @ parts, beam.w_ideal, atol=1e-3 if rank < 2 else 1e-8)
    if keys.search == "phase" and rank == 2:
        assert abs(parts[0]) ** 2 / np.vdot(parts, parts).real == pytest.approx(keys.rho, abs=1e-6)
    return shares >= 1


def off_or(low, high):
    return st.one_of(st.just(False), st.floats(low, high))


@settings(max_examples=300)
@given(
    search=st.sampled_from(["phase", "split"]),
    objective=st.sampled_from(["rx_power", "scan_gain", "sector_power"]),
    rho=st.one_of(st.sampled_from([0.0, 0.5, 1.0]), st.floats(0.001, 0.999)),
    limits=st.tuples(off_or(0.1, 1.3), off_or(0.1, 1.3), off_or(0.1, 1.1)),
    further=st.lists(st.tuples(angles, st.floats(0.05, 0.6)), max_size=3, unique_by=lambda d: d[0]),
    link_deg=angles,
    scan_deg=st.one_of(st.none(), angles),
    elements=st.sampled_from([2, 3, 7, 16, 16, 20]),
    paths=st.sampled_from([1, 8]),
    seed=seeds,
)
@example("phase", "rx_power", 0.5, (0.9, False, False), [], 0.0, None, 2, 1, 0)  # parallel beams
@example("phase", "scan_gain", 0.5, (False, False, 0.725), [], 90.0, -90.0, 16, 1, 0)  # endfire
def test_no_point_of_a_grid_beats_the_closed_form(
    search, objective, rho, limits, further, link_deg, scan_deg, elements, paths, seed
):
    control = controller(
        "unconstrained",
        f"ideal{elements}",
        beam={"search": search, "objective": objective, "rho": rho},
        limits=dict(zip(("scan_gain", "sector_power", "rx_power"), limits, strict=True)),
        limits__directions=[{"deg": deg, "scan_gain": gain} for deg, gain in further],
    )
    h = multipath(seed, link_deg, paths, elements=elements)
    scan_deg = link_deg if scan_deg is None else scan_deg
    assert_beats_the_grid(control, h, comm_deg=link_deg, scan_deg=scan_deg)


@pytest.mark.parametrize("search", ["phase", "split"])
@pytest.mark.parametrize("problem", ["unconstrained", "P1", "P2", "P3", "P4"])
def test_the_papers_problems_beat_the_grid(problem, search):
    control = controller(problem, beam__search=search)
    for seed in range(24):
        assert_beats_the_grid(control, multipath(seed))


def test_limits_that_leave_several_arcs():
    random, split_cases = np.random.default_rng(1), 0
    for seed in range(60):
        h, degs = multipath(seed), random.uniform(-60, 60, 3)
        ring = grid_of(controller("unconstrained").step(h, scan_deg=12), [0.5], 64)
        gains = np.quantile(np.abs(ring @ response(degs, 16).T) ** 2, 0.2, axis=0)
        further = [
            {"deg": float(deg), "scan_gain": float(gain / 8) ** 0.5}
            for deg, gain in zip(degs, gains, strict=True)
        ]
        control = controller("unconstrained", limits__directions=further)
        feasible = assert_beats_the_grid(control, h, scan_deg=12)
        split_cases += np.count_nonzero(feasible & ~np.roll(feasible, 1)) > 1
    assert split_cases > 10


def test_freeing_rho_makes_p3_feasible():
    channels = [multipath(seed) for seed in range(40)]
    by_phase = [b.status for b, *_ in answers(controller("P3"), channels)]
    by_split = [b.status for b, *_ in answers(controller("P3", beam__search="split"), channels)]
    assert by_phase.count("relaxed") > 20
    assert set(by_split) == {"ok"}


@pytest.mark.parametrize("search", ["phase", "split"])
def test_the_mismatch_as_objective_is_close_to_the_grid(search):
    control = controller("P6", beam__search=search, limits__rx_power=0.45)
    for beam, scene, limits in answers(control, [multipath(seed) for seed in range(8)]):
        grid = grid_of(beam, [0.5], 4096)
        grid = grid[scene.worst_share(limits, grid) >= 1]
        assert beam.status == "ok"
        assert beam.mismatch <= scene.measure("mismatch", grid).min() * 1.01


def test_method_1_puts_both_beams_in_phase_toward_the_link():
    for beam, *_ in answers(controller("M1"), [multipath(seed, 20) for seed in range(8)]):
        toward = response(beam.comm_deg, 16)
        expected = beam.w_comm + beam.w_scan * np.exp(-1j * np.angle(toward @ beam.w_scan))
        assert abs(np.vdot(expected, beam.w)) == pytest.approx(np.linalg.norm(expected))


def test_method_2_is_a_settled_fit_that_ignores_the_channel():
    control = controller("M2")
    for scan_deg in control.config.beam.scan_deg:
        one, other = (control.step(multipath(s), comm_deg=0, scan_deg=scan_deg) for s in (1, 2))
        np.testing.assert_array_equal(one.w, other.w)
        scene, fitted = scene_of(control, multipath(1), one), one.w
        for _ in range(300):
            phases = np.exp(1j * np.angle(scene.pattern_rows @ fitted))
            fitted = np.linalg.lstsq(scene.pattern_rows, scene.desired * phases)[0]
        settled = scene.measure("mismatch", fitted / np.linalg.norm(fitted))
        assert one.mismatch <= settled * 1.05

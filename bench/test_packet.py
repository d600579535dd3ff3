"""A packet in one process, with warm caches: beside its peers, and as it grows."""

import itertools

import numpy as np
import pytest

from jcasd.daemon.config.presets import PRESETS
from jcasd.daemon.config.schema import SdpConfig
from jcasd.daemon.control.sdp import SdpSearch
from jcasd.kernels.records import Request
from jcasd.kernels.samples import COMPLEX64
from peers.cvxpy_sdp import sdp_ils
from peers.numpy_p1 import FLOOR, p1_packet
from peers.reference import Scene
from timing import controller, estimates, packets, side_by_side

PROFILES = ["ideal", "ula16", "phase16", "twoshifter16", "adar1000", "cn0566", "eder"]

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def test_p1_beside_numpy(report):
    control = controller("P1")
    samples, scans = estimates(control), control.config.beam.scan_deg
    taper = np.abs(control.step(np.ones(16)).w_scan)
    cases = list(zip(samples, itertools.cycle(scans)))
    for sample, deg in cases:  # the two sides must be doing the same job
        ours = control.step_samples(sample, "complex64", scan_deg=deg).w_ideal
        theirs = p1_packet(sample, deg, taper)[-1]
        assert abs(np.vdot(ours, theirs)) == pytest.approx(np.linalg.norm(theirs), 1e-4)
    following = itertools.cycle(cases).__next__
    ours, theirs = side_by_side(
        (packets(control, samples), 1024), (lambda: p1_packet(*following(), taper), 256)
    )
    figures = f"{ours:.2f} µs, {theirs:.0f} µs"
    report.target("P1 packet, faster than NumPy", theirs / ours, figures, at_least=20)


def test_full_and_a_refinement_beside_cvxpy(report):
    control, unmoved = controller(), controller("P5", "ula16", "beam.max_steps=0")
    search = SdpSearch(control.spec, control.states, SdpConfig(tolerance=0))
    samples, problems, posed = estimates(control), [], []
    for sample in samples[:8]:
        start = unmoved.step_samples(sample, "complex64")
        h = np.frombuffer(sample, np.complex64).reshape(16, 16)
        scene = Scene(h, start.comm_deg, start.scan_deg)
        limits = {"scan_gain": FLOOR, "mismatch": scene.measure("mismatch", start.w_ideal)}
        problems.append((scene, "rx_power", limits, start.w_ideal))
        posed.append(Request(sample, COMPLEX64, start.link, start.scan))
        peer = scene.measure("rx_power", sdp_ils(*problems[-1]))
        assert search.search(posed[-1]).objective == pytest.approx(peer, 0.01)
    next_problem, next_posed = itertools.cycle(problems).__next__, itertools.cycle(posed).__next__
    full, refinement, peer = side_by_side(
        (packets(control, samples), 2048),
        (lambda: search.search(next_posed()), 8),
        (lambda: sdp_ils(*next_problem()), 8),
        turns=7,
    )
    for label, ours, wanted in (
        ("full packet", full, 10_000),
        ("five-round refinement", refinement, 3),
    ):
        figures = f"{ours:.1f} µs, {peer / 1e3:.0f} ms"
        report.target(f"{label}, faster than CVXPY", peer / ours, figures, at_least=wanted)


@pytest.mark.parametrize(
    ("label", "profile", "settings", "at_most"),
    [
        ("a phase-only packet", "phase16", [], 3),
        ("per-element power", "ula16", ["front_end.power=per_element"], 4),
        ("a keep-out", "ula16", ["limits.keep_out=[{from_deg=35,to_deg=50,max_db=-30}]"], 6),
    ],
)
def test_a_mode_beside_the_default(report, label, profile, settings, at_most):
    controls = controller(None, profile, *settings), controller()
    rivals = [packets(each, estimates(each)) for each in controls]
    assert {rival().status for rival in rivals for _ in range(256)} == {"ok"}
    ours, usual = side_by_side(*((rival, 512) for rival in rivals))
    figures = f"{ours:.1f} µs, {usual:.1f} µs"
    report.target(f"{label}, over the default", ours / usual, figures, at_most=at_most)


def test_64_elements_beside_16(report):
    controls = controller(None, "ula64"), controller()
    assert {packets(each, estimates(each))().status for each in controls} == {"ok"}
    large, small = side_by_side(*((packets(each, estimates(each)), 1024) for each in controls))
    figures = f"{large:.1f} µs, {small:.1f} µs"
    report.target("64 elements, over 16", large / small, figures, at_most=5)


@pytest.mark.parametrize("problem", PRESETS)
@pytest.mark.benchmark(group="problems, on ula16", max_time=0.3)
def test_problem(benchmark, problem):
    control = controller(problem)
    assert benchmark(packets(control, estimates(control))).codes


@pytest.mark.parametrize("profile", PROFILES)
@pytest.mark.benchmark(group="profiles, for P5", max_time=0.3)
def test_profile(benchmark, profile):
    control = controller(None, profile)
    assert benchmark(packets(control, estimates(control))).status == "ok"


@pytest.mark.parametrize("elements", [8, 16, 32, 64, 128, 256])
@pytest.mark.benchmark(group="elements, with 16 rows", max_time=0.3)
def test_elements(benchmark, elements):
    control = controller(None, f"ula{elements}")
    assert benchmark(packets(control, estimates(control))).status == "ok"


@pytest.mark.parametrize("subcarriers", [1, 4, 16, 64, 256, 1024, 4096])
@pytest.mark.benchmark(group="subcarriers, of 4 × 16", max_time=0.3)
def test_subcarriers(benchmark, subcarriers):
    control = controller()
    samples = estimates(control, 4 * subcarriers, max(8, 256 // subcarriers))
    assert benchmark(packets(control, samples)).status == "ok"


def test_a_wideband_packet_beside_blas(report):
    control = controller()
    samples = estimates(control, 4 * 4096, 8)
    h = np.frombuffer(samples[0], np.complex64).reshape(-1, 16)

    def gram():
        rows = h[np.isfinite(h).all(axis=1)]
        return rows.conj().T @ rows

    beam = control.step(h)  # both sides must have taken in the same channel
    powers = [(w.conj() @ gram() @ w).real for w in (beam.w, beam.w_comm)]
    assert beam.rx_power == pytest.approx(powers[0] / powers[1], 1e-4)
    ours, theirs = side_by_side((packets(control, samples), 8), (gram, 8))
    label = "a whole packet of 4,096 subcarriers, over BLAS's HᴴH"
    report.row("wideband", label, f"{ours / theirs:9.2f}×  {ours:.0f} µs, {theirs:.0f} µs")

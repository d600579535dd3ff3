"""How good the beams are: the figures of docs/searches.md. They do not depend on the machine."""

import numpy as np
import pytest

from jcasd.daemon.logs.simulate import paper_channel
from jcasd.daemon.refiner.refinement import Refinements
from jcasd.kernels.records import Request
from jcasd.kernels.samples import COMPLEX128
from peers.cvxpy_sdp import sdp_ils
from peers.local_optimum import local_optimum
from peers.word_search import annealed
from support.beams import SCAN_FLOOR, SHARED, answers, controller, multipath, needs_shared

CHANNELS = paper_channel(2000, seed=1) * np.float32(1e-6)
PACKETS_A_REFINEMENT = 61  # about what the default share of a core gives at 1 kHz

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


@pytest.mark.parametrize(
    ("name", "epsilon"), [("P5", 0.04), ("P6", False), ("P7", 0.11), ("P8", 0.11)]
)
def test_global_searches(report, name, epsilon):
    def run(**keys):
        return list(answers(controller(name, limits__mismatch=epsilon, **keys), CHANNELS[:32]))

    objective, full = controller(name).config.beam.objective, run()
    assert {beam.status for beam, *_ in full} == {"ok"}
    starts = run(beam__max_steps=0)
    beams = {
        "start": [beam.w for beam, *_ in starts],
        "full": [beam.w for beam, *_ in full],
        "sdp": [beam.w for beam, *_ in run(beam__search="sdp")],
        "CVXPY": [sdp_ils(scene, objective, limits, beam.w) for beam, scene, limits in starts],
        "SLSQP": [local_optimum(scene, objective, limits, beam.w) for beam, scene, limits in full],
    }
    means = {
        method: np.mean([each[1].measure(objective, w) for each, w in zip(full, ws, strict=True)])
        for method, ws in beams.items()
    }
    report.row(
        "searches", f"{name} {objective}", "  ".join(f"{k} {v:.4f}" for k, v in means.items())
    )


@needs_shared
def test_measured_channels(report):
    channels = [np.load(path).T for path in sorted(SHARED.glob("channels/kuleuven/*.npy"))]
    assert len(channels) == 11
    for label, name, keys in (
        ("P1", "P1", {}),
        ("P5", "P5", {}),
        ("P5, no mismatch", "P5", {"limits__mismatch": False}),
    ):
        control = controller(name, "ula64", front_end__spacing=0.61, **keys)
        power = np.mean([control.step(h).rx_power for h in channels for _ in range(8)])
        report.row("KU Leuven, mean rx_power", label, f"{power:.3f}")


def test_words_of_ula16(report, tmp_path):
    errors = np.random.default_rng(0).uniform(-1, 1, (16, 2)) * [1.5, 180]
    rows = "".join(f"{element},{gain},{phase}\n" for element, (gain, phase) in enumerate(errors))
    (tmp_path / "unit.csv").write_text(f"element,gain_db,phase_deg\n{rows}")
    for label, calibration in (("ula16", None), ("ula16, calibrated", tmp_path / "unit.csv")):
        results = list(
            answers(controller(None, "ula16", front_end__calibration=calibration), CHANNELS)
        )
        kept = [b.rx_power / scene.measure("rx_power", b.w_ideal) for b, scene, _ in results]
        assert {beam.status for beam, *_ in results} == {"ok"} and min(kept) > 0.9
        report_words(report, f"{label}: of the unrounded power", results, kept)


@pytest.mark.parametrize("bits", [6, 4, 2])
def test_phase_only_words(report, bits, tmp_path):
    (path := tmp_path / "array.toml").write_text(f'extends = "phase16"\n[phase]\nbits = {bits}\n')
    results = list(answers(controller(None, str(path)), CHANNELS))
    kept = [b.rx_power / annealed(scene, SCAN_FLOOR, bits) for b, scene, _ in results[:48]]
    assert min(kept) > 0.9
    report_words(report, f"{bits} bits: of the power that annealing finds", results, kept)


def report_words(report, label, results, kept):
    broken = sum(scene.measure("scan_gain", beam.w) < SCAN_FLOOR for beam, scene, _ in results)
    assert broken == sum(beam.status != "ok" for beam, *_ in results)
    report.row("words", label, f"mean {np.mean(kept):.1%}  least {min(kept):.1%}  broken {broken}")


def drifting(seed):
    """Thirty paths from all sides, which turn slowly into thirty others."""
    before, after = (multipath(seed + n, paths=30, spread_deg=170) for n in (0, 1))
    return [before * np.cos(turn) + after * np.sin(turn) for turn in np.linspace(0, 0.3, 2000)]


@pytest.mark.parametrize("steps", [-1, 2])
@pytest.mark.parametrize("channel", ["still", "moving", "rich"])
def test_where_the_refiner_helps(report, channel, steps):
    runs = {
        "still": lambda seed: [CHANNELS[seed]] * 2000,
        "moving": lambda seed: paper_channel(2000, moving=True, seed=seed),
        "rich": drifting,
    }
    gains = np.concatenate([refiner_gains(runs[channel](seed), steps) for seed in range(6)])
    assert gains.min() >= -1e-6
    label = f"{channel} channel, {'no deadline' if steps < 0 else f'cut to {steps} steps'}"
    report.row(
        "the refiner's gain in rx_power", label, f"mean {gains.mean():.2%}  most {gains.max():.1%}"
    )


def refiner_gains(channels, steps):
    on, off = controller(), controller()
    refinements = Refinements(on.spec, on.states.full_scale, on.config.sdp)
    gains = []
    for index, h in enumerate(channels):
        samples = h.astype(complex).tobytes()
        helped, alone = (
            each.step_samples(samples, "complex128", steps=steps) for each in (on, off)
        )
        gains.append(helped.rx_power / alone.rx_power - 1)
        if index % PACKETS_A_REFINEMENT == 0:
            packet = Request(samples, COMPLEX128, helped.link, helped.scan)
            refined = refinements.refine(packet, helped.w_ideal)
            if refined and refined.beam is not None:
                on.offers[helped.scan] = refined.beam.tobytes()
    return np.array(gains)

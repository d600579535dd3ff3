"""How good beams are under real power, ceilings and a held phase, judged from their codes."""

import numpy as np
import pytest

from jcasd.daemon.logs.simulate import paper_channel
from peers.air import ghost_db, side_coupling, slow_channel
from peers.reference import response
from support.air import (
    PER_ELEMENT,
    assert_under_ceilings,
    keep_out,
    mean_rx_power,
    sent,
    share_of_optimum,
)
from support.beams import controller

CHANNELS = paper_channel(2000, seed=1)
CLEAR_SCAN = {"beam__scan_deg": [-25, -18, -12, -6, 5, 11, 17]}
TABLE = "in the air"


@pytest.mark.parametrize(("max_db", "keys"), [(None, PER_ELEMENT), (-30, {}), (-22, PER_ELEMENT)])
def test_beside_slsqp(report, max_db, keys):
    ranges = [keep_out(max_db)] if max_db else []
    mean_rx_power(
        controller(None, "ula16", limits__mismatch=False, limits__keep_out=ranges, **keys), CHANNELS
    )
    share = share_of_optimum(CHANNELS[:96], max_db=max_db, **keys)
    report.row(
        TABLE, f"{'per-element' if keys else 'total'}, keep-out {max_db}", f"{share:.1%} of SLSQP"
    )


def test_beside_no_ceiling(report, tmp_path):
    free = controller(None, "ula16", **CLEAR_SCAN)
    np.save(path := tmp_path / "coupling.npy", coupling := side_coupling())

    def leaks_db(control):
        return [
            20 * np.log10(np.linalg.norm(coupling @ sent(control, control.step(h))))
            for h in CHANNELS
        ]

    ceiling = float(np.median(leaks_db(free))) - 8
    leakage = controller(
        None, "ula16", limits__leakage={"channel": str(path), "max_db": ceiling}, **CLEAR_SCAN
    )
    assert max(leaks_db(leakage)) <= ceiling
    guarded = controller(None, "ula16", limits__keep_out=[keep_out(-30)], **CLEAR_SCAN)
    for label, control in (("keep-out -30", guarded), (f"leakage {ceiling:.1f} dB", leakage)):
        share = mean_rx_power(control, CHANNELS) / mean_rx_power(free, CHANNELS)
        report.row(TABLE, f"default limits, {label}", f"{share:.1%} of the same without")


@pytest.mark.parametrize(("max_db", "keys"), [(-30, {}), (-22, PER_ELEMENT)])
def test_a_scan_through_a_keep_out(report, max_db, keys):
    control = controller(
        None,
        "ula16",
        limits__keep_out=[keep_out(max_db)],
        beam__scan_deg=list(range(15, 71)),
        **keys,
    )
    beams = [control.step(h) for h in CHANNELS]
    for beam in beams:
        assert_under_ceilings(control, beam)
    powers = [beam.rx_power for beam in beams]
    label = f"{'per-element' if keys else 'total'}, a scan through {max_db}"
    report.row(TABLE, label, f"rx_power mean {np.mean(powers):.2f}  least {min(powers):.2f}")


@pytest.mark.parametrize("profile", ["ula16", "phase16", "eder"])
@pytest.mark.parametrize("problem", ["P1", "P5"])
def test_ghosts_and_kept_words(report, profile, problem):
    ghosts, kept = {False: [], "scan": []}, []
    for seed in range(8):
        for held, levels in ghosts.items():
            control = controller(problem, profile, beam__scan_deg=[-18.21], beam__hold_phase=held)
            channels = slow_channel(seed, control.front_end.spacing)
            row = response(-18.21, 16, control.front_end.spacing)
            levels.append(
                ghost_db(np.array([row @ sent(control, control.step(h)) for h in channels]))
            )
        control = controller(
            problem, profile, beam__scan_deg=[-18.21, 10.81], beam__keep_within_db=0.5
        )
        kept.append(np.mean([control.step(h).kept for h in channels]))
    assert min(ghosts["scan"]) > np.median(ghosts[False])
    figures = f"worst ghost -{min(ghosts[False]):.0f} dB, held -{min(ghosts['scan']):.0f} dB"
    report.row(TABLE, f"{profile} {problem}", f"{figures}; kept at least {min(kept):.0%}")

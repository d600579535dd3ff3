"""The study's tables, each a list of rows. The figures are drawn from them."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ...kernels.arrays.model import ArrayModel
from ..config.presets import PRESETS
from .trials import GLOBAL, TWO_BEAM, Columns, Trial

Row = dict[str, Any]
Outcomes = list[tuple[Trial, Columns]]

_MEASURES = ("rx_power", "scan_gain", "sector_power", "mismatch")
_PATTERN_DEG = np.linspace(-40, 40, 321)
_SECTOR_DEG = 8.59
_SETTLED = 0.01


def means(results: Outcomes, experiment: str, x_name: str) -> list[Row]:
    return [
        {x_name: trial.x, "problem": trial.problem, "search": trial.search}
        | {name: columns[name].mean() for name in _MEASURES}
        | {"ok_share": (columns["status"] == "ok").mean()}
        | {"sdp_solved_share": columns["sdp_solved"].mean() if trial.search == "sdp" else ""}
        for trial, columns in results
        if trial.experiment == experiment
    ]


def has_baselines(results: Outcomes) -> bool:
    return any(trial.problem == "M2" for trial, _ in results)


def patterns(results: Outcomes, array: ArrayModel) -> list[Row]:
    """Every method on one channel: the one where no limits cost the scan the most."""
    worst = _scan_loss_db(results).argmax() if has_baselines(results) else 0
    rows = []
    for trial, columns in results:
        if trial.experiment == "patterns":
            beam = columns["w"][worst]
            gains = np.abs(array.response(_PATTERN_DEG) @ beam) ** 2
            method = {"problem": trial.problem, "search": trial.search}
            levels = zip(_PATTERN_DEG, 10 * np.log10(gains + 1e-12), strict=True)
            rows += [{"deg": deg, **method, "gain_db": level} for deg, level in levels]
    return rows


def convergence(results: Outcomes) -> list[Row]:
    rows = []
    for problem in GLOBAL:
        objective = PRESETS[problem][0]
        full = _gather(results, "convergence", problem, "full", objective).mean()
        by_round = np.nanmean(_gather(results, "convergence", problem, "sdp", "by_round"), axis=0)
        for count, sdp in enumerate(by_round, 1):
            for search, value in (("full", full), ("sdp", sdp)):
                rows.append(
                    {"round": count, "problem": problem, "search": search, "objective": value}
                )
    return rows


def claims(results: Outcomes, array: ArrayModel) -> list[Row]:
    return [
        {"claim": claim, "figure": figure, "measured": value}
        for claim, figures in (
            ("over 4.5 dB of scan gain lost without limits", _lost_gain(results, array)),
            ("5% to 10% more power from global search", _more_power(results)),
            ("up to half the mismatch", _less_mismatch(results)),
            ("convergence in 3 to 6 rounds", _rounds(results)),
        )
        # All but the last claim compare with searches that a ceiling leaves out.
        if has_baselines(results) or claim.startswith("convergence")
        for figure, value in figures
    ]


def _gather(results: Outcomes, experiment: str, problem: str, search: str, name: str) -> Any:
    """A column of one method, as [point of the experiment, channel, ...], or without that axis
    where the experiment has one point."""
    found = [
        columns[name]
        for trial, columns in results
        if (trial.experiment, trial.problem, trial.search) == (experiment, problem, search)
    ]
    return found[0] if len(found) == 1 else np.array(found)


def _scan_loss_db(results: Outcomes, experiment: str = "patterns") -> Any:
    fitted = _gather(results, experiment, "M2", "m2", "scan_gain")
    return 10 * np.log10(
        fitted / _gather(results, experiment, "unconstrained", "phase", "scan_gain")
    )


def _lost_gain(results: Outcomes, array: ArrayModel) -> Iterator[tuple[str, float]]:
    for where, experiment in (
        ("at 5.01 deg", "patterns"),
        ("in the eight directions", "directions"),
    ):
        loss = _scan_loss_db(results, experiment)
        yield f"mean loss against M2 {where} (dB)", loss.mean()
        yield f"worst loss {where} (dB)", loss.max()
        yield f"packets that lose over 4.5 dB {where} (%)", 100 * (loss > 4.5).mean()
    across = array.response(5.01 + np.linspace(-0.5, 0.5, 21) * _SECTOR_DEG)
    fitted, free = (
        np.abs(_gather(results, "patterns", *method, "w") @ across.T)
        for method in (("M2", "m2"), ("unconstrained", "phase"))
    )
    deepest = 20 * np.log10(fitted / free).max(axis=1)
    yield "mean of the deepest loss within the sector about 5.01 deg (dB)", deepest.mean()
    yield "worst of the deepest loss within the sector about 5.01 deg (dB)", deepest.max()


def _by_direction(results: Outcomes, problem: str, search: str, name: str) -> Any:
    return _gather(results, "directions", problem, search, name).mean(axis=1)


def _more_power(results: Outcomes) -> Iterator[tuple[str, float]]:
    for search in ("sdp", "full"):
        ours = _by_direction(results, "P5", search, "rx_power")
        gain = 100 * (ours / _by_direction(results, TWO_BEAM[0], "phase", "rx_power") - 1)
        for name, value in (("mean", gain.mean()), ("least", gain.min()), ("most", gain.max())):
            yield f"P5 by {search} over P1: {name} of the directions (%)", value


def _less_mismatch(results: Outcomes) -> Iterator[tuple[str, float]]:
    free = _by_direction(results, "unconstrained", "phase", "mismatch")
    for problem in GLOBAL:
        ratio = _by_direction(results, problem, "sdp", "mismatch") / free
        yield f"{problem} by sdp over unconstrained: best direction (ratio)", ratio.min()
        yield f"{problem} by sdp over unconstrained: mean of the directions (ratio)", ratio.mean()


def _rounds(results: Outcomes) -> Iterator[tuple[str, float]]:
    for problem in GLOBAL:
        by_round = _gather(results, "convergence", problem, "sdp", "by_round")
        needed = 1 + (np.abs(by_round / by_round[:, -1:] - 1) <= _SETTLED).argmax(axis=1)
        yield f"{problem}: median rounds to within 1% of the last", float(np.median(needed))
        yield f"{problem}: packets within 1% of the last by round 6 (%)", 100 * (needed <= 6).mean()

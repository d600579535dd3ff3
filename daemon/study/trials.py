"""The paper's experiments as a list of independent trials, and the running of one."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..config.load import load_config
from ..config.presets import PRESETS
from ..config.schema import PAPER_SCAN_DEG, Config
from ..logs.simulate import paper_channel

BASELINES = ("M1", "M2", "unconstrained")
TWO_BEAM = ("P1", "P2", "P3", "P4")
GLOBAL = ("P5", "P6", "P7", "P8")
CONVERGENCE_ROUNDS = 12


class Trial(NamedTuple):
    """One method at one point of one experiment."""

    experiment: str
    x: float
    problem: str
    search: str
    scan_deg: tuple[float, ...]
    settings: dict[str, Any]
    paths: int = 8


Columns = dict[str, NDArray[Any]]


def _methods(*problems: str) -> Iterator[tuple[str, str]]:
    for problem in problems:
        for search in ("full", "sdp") if problem in GLOBAL else (PRESETS[problem][1],):
            yield problem, search


def paper_trials() -> Iterator[Trial]:
    for method in _methods(*BASELINES, *TWO_BEAM, *GLOBAL):
        yield Trial("patterns", 5.01, *method, (5.01,), {})
        for deg in PAPER_SCAN_DEG:
            yield Trial("directions", deg, *method, (deg,), {})
    for experiment, key, problems, bounds in (
        ("sweep_cs", "scan_gain", ("P1", "P5"), (0.7, 0.8, 0.85, 0.9, 0.95, 1.0, 1.05, 1.1)),
        (
            "sweep_cp",
            "rx_power",
            ("P3", "P4", *GLOBAL[1:]),
            (0.5, 0.6, 0.65, 0.725, 0.8, 0.85, 0.9),
        ),
    ):
        for method in _methods(*BASELINES, *problems):
            for bound in bounds:
                limit = {} if method[0] in BASELINES else {f"limits.{key}": bound}
                yield Trial(experiment, bound, *method, (-6.45,), limit)
    for method in _methods(*BASELINES, "P1", "P5"):
        for paths in (1, 2, 4, 6, 8, 12, 16):
            yield Trial("paths", paths, *method, (-18.21,), {}, paths)
    for method in _methods(*GLOBAL):
        every_round = {"sdp.rounds": CONVERGENCE_ROUNDS, "sdp.tolerance": 0}
        yield Trial("convergence", 0, *method, PAPER_SCAN_DEG, every_round)


def trial_config(trial: Trial, base: Config) -> Config:
    """A list of elevations belongs to the scan that the trial replaces."""
    settings = {"beam.search": trial.search, "beam.scan_deg": trial.scan_deg, **trial.settings}
    if isinstance(base.beam.scan_el_deg, tuple):
        settings["beam.scan_el_deg"] = 0
    return load_config(None, trial.problem, settings, base=base)


def run_trial(trial: Trial, base: Config, channels: int, seed: int) -> Columns:
    """Every trial sees the same channels, so methods can be compared packet by packet."""
    from ..control.controller import Controller

    controller = Controller(trial_config(trial, base))
    draws = paper_channel(channels, array=controller.front_end.array, paths=trial.paths, seed=seed)
    beams = [controller.step(h) for h in draws]
    columns = controller.columns(beams)
    if trial.experiment == "convergence" and trial.search == "sdp":
        columns["by_round"] = np.array([_padded(beam.sdp.by_round) for beam in beams if beam.sdp])
    return {name: values for name, values in columns.items() if not name.startswith("w_")}


def _padded(by_round: tuple[float, ...]) -> list[float]:
    return [*by_round, *(by_round[-1:] or (np.nan,)) * (CONVERGENCE_ROUNDS - len(by_round))]

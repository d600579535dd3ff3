"""Runs the paper's experiments, and writes each as a figure and a table."""

import csv
import io
import logging
import os
from collections.abc import Callable
from pathlib import Path

import joblib

from ...hw_profiles.reading.errors import InputError
from ...kernels.arrays.model import ArrayModel
from ..config.load import load_config
from ..config.schema import Config
from ..control.controller import Controller
from ..control.refusals import refused_search
from ..reports.output import replacing, writing
from ..reports.progress import counted
from ..reports.style import headline, page
from . import figures, tables
from .tables import Outcomes, Row
from .trials import Trial, paper_trials, run_trial

# name: its table's first column, that axis's label, title
_SWEEPS = {
    "sweep_cs": ("c_s", "C_s", "The scan-gain floor, scanning at −6.45°"),
    "sweep_cp": ("c_p", "C_p", "The received-power floor, scanning at −6.45°"),
    "directions": ("scan_deg", "scan direction (°)", "The eight scan directions"),
    "paths": ("paths", "paths", "The number of paths, scanning at −18.21°"),
}


def paper_config() -> Config:
    """The paper does not round its weights, and takes its sector floor from Method 2."""
    return load_config(settings={"front_end.profile": "ideal", "limits.sector_reference": "m2"})


def run_study(
    out: str | os.PathLike[str], *, channels: int = 200, seed: int = 0, config: Config | None = None
) -> list[Row]:
    """Writes the figures and tables into `out`, and returns the rows of claims.csv.

    The trials run on every core, or wherever an enclosing `joblib.parallel_config` sends them.
    """
    if channels < 1 or seed < 0:
        raise InputError("a study needs at least one channel, and a seed that is not negative")
    config, folder = config or paper_config(), Path(out)
    array = Controller(config).front_end.array  # also compiles once, for all the workers
    with writing(folder):
        folder.mkdir(parents=True, exist_ok=True)

    trials = served_trials(config)
    jobs = (joblib.delayed(run_trial)(trial, config, channels, seed) for trial in trials)
    outcomes = joblib.Parallel(n_jobs=-1, return_as="generator")(jobs)
    with counted(outcomes, len(trials), "Running trials") as finished:
        results = list(zip(trials, finished, strict=True))
    _write_experiments(folder, results, array, f"{channels} channels, seed {seed}")
    claims = tables.claims(results, array)
    _write_table(folder / "claims.csv", claims)
    return claims


def served_trials(config: Config) -> list[Trial]:
    """The paper's trials, less those whose search cannot serve the configuration's limits."""
    trials = list(paper_trials())
    refusals = {
        search: refused_search(load_config(settings={"beam.search": search}, base=config))
        for search in dict.fromkeys(trial.search for trial in trials)
    }
    for cause in filter(None, refusals.values()):
        logging.getLogger("jcasd").warning("left out: %s", cause)
    return [trial for trial in trials if not refusals[trial.search]]


def _write_experiments(folder: Path, results: Outcomes, array: ArrayModel, method: str) -> None:
    def write(
        name: str, rows: list[Row], title: str, note: str, draw: Callable[..., None], *more: object
    ) -> None:
        _write_table(folder / f"{name}.csv", rows)
        path = folder / f"{name}.png"
        with replacing(path) as file, page(file, path, (11, 8)) as figure:
            headline(figure, title, f"{note} {method}")
            draw(figure, rows, *more)

    worst = "The channel on which the unconstrained beam loses the most scan gain, among"
    if not tables.has_baselines(results):
        worst = "The first of"
    rows = tables.patterns(results, array)
    write("patterns", rows, "Patterns, scanning at 5.01°", worst, figures.draw_patterns, 5.01)
    for name, (column, label, title) in _SWEEPS.items():
        rows = tables.means(results, name, column)
        write(name, rows, title, "Means over", figures.draw_means, label)
    rows, note = tables.convergence(results), "Means over the eight scan directions and"
    write("convergence", rows, "Convergence by round", note, figures.draw_convergence)


def _write_table(path: Path, rows: list[Row]) -> None:
    text = io.StringIO()
    table = csv.DictWriter(text, list(rows[0]), lineterminator="\n")
    table.writeheader()
    for row in rows:
        table.writerow({k: f"{v:.6g}" if isinstance(v, float) else v for k, v in row.items()})
    with replacing(path) as file:
        file.write(text.getvalue().encode())

"""`jcasd compare`"""

import json
from collections.abc import Iterator
from contextlib import ExitStack
from itertools import product
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ...hw_profiles.reading.errors import InputError
from ..config.presets import PRESETS
from ..logs.faults import NeedsFlags
from ..logs.options import Reading
from ._interrupt import interruptible
from ._logs import LogArgument, PlotOption, introduce, reads_a_log, say
from ._options import SetOption

if TYPE_CHECKING:
    from ..replay.sources import Tuning

MAX_CONTENDERS = 64


@reads_a_log
@interruptible()
def command(
    log: LogArgument,
    configs: Annotated[
        list[Path] | None,
        typer.Option("--config", metavar="FILE", help="A TOML configuration; may be repeated."),
    ] = None,
    problems: Annotated[
        list[str] | None,
        typer.Option("--problem", metavar="NAME", help="A preset; repeat it, or write P1,P5."),
    ] = None,
    profiles: Annotated[
        list[str] | None,
        typer.Option("--profile", metavar="NAME", help="A front end; repeat it, or write a,b."),
    ] = None,
    powers: Annotated[
        list[str] | None,
        typer.Option("--power", metavar="MODEL", help="A power model: total,per_element for both."),
    ] = None,
    settings: SetOption = None,
    out: Annotated[
        Path | None, typer.Option("--out", metavar="FILE", help="Write the table: .csv.")
    ] = None,
    plot: PlotOption = None,
    *,
    reading: Reading,
) -> None:
    """Replay one log under several problems, profiles, power models or configurations.

    Every combination runs, each with the same --set. With nothing to compare, every preset does.
    """
    from ..control.refusals import refused_search
    from ..replay.answers import deliver
    from ..replay.sources import Opener
    from ..reports.comparison import Contender, contender, table_lines, write_table
    from ..reports.output import PLOT_EXTENSIONS, check_output, replacing
    from ..reports.progress import counted, waiting
    from ..reports.tally import Tally

    choices = configs or [], _split(problems), _split(profiles), _split(powers)
    tunings = dict(_tunings(*choices, settings or []))
    with ExitStack() as opened:
        opener = Opener(log, reading, opened)
        with waiting(f"Reading {log}"):
            try:
                sources = {name: opener.source(tuning) for name, tuning in tunings.items()}
            except NeedsFlags as error:
                if profiles:  # they would override a profile that a choice sets
                    error.choices = [c for c in error.choices if "--set" not in c.flags]
                raise
        refused = {name: refused_search(source.config) for name, source in sources.items()}
        left_out = [f"left out {name}: {cause}" for name, cause in refused.items() if cause]
        if len(left_out) < len(sources):
            sources = {name: source for name, source in sources.items() if not refused[name]}
        inputs = {file for source in sources.values() for file in source.inputs}
        check_output("--out", out, (".csv",), inputs)
        check_output("--plot", plot, PLOT_EXTENSIONS, inputs)
        first = next(iter(sources.values())).log
        introduce(first.description, first.notes)

        contenders: list[Contender] = []
        for name, source in sources.items():
            tally = Tally()
            with waiting(f"Preparing {name}"):
                answers = source.answers()
            label = f"{name} ({len(contenders) + 1} of {len(sources)})"
            with counted(answers, source.log.packets, label) as counted_answers:
                deliver(counted_answers, [tally.add])
            if not len(tally):
                raise InputError(f"{log}: no packet could be read")
            contenders.append(contender(name, tally))
    say(first.notes, "  ")
    say(["", *table_lines(contenders), *left_out])

    with ExitStack() as outputs:
        if out:
            write_table(outputs.enter_context(replacing(out)), contenders)
        if plot:
            from ..reports.comparison_plot import draw_comparison

            title = log.absolute().name
            draw_comparison(outputs.enter_context(replacing(plot)), plot, title, contenders)
    say(f"wrote {path}" for path in (out, plot) if path)


def _split(values: list[str] | None) -> list[str]:
    """Commas separate names, but a file may have one in its own."""
    parts = ([value] if Path(value).is_file() else value.split(",") for value in values or ())
    return [name.strip() for names in parts for name in names if name.strip()]


def _tunings(
    configs: list[Path],
    problems: list[str],
    profiles: list[str],
    powers: list[str],
    settings: list[str],
) -> Iterator[tuple[str, "Tuning"]]:
    """Each combination, named by what sets it apart."""
    from ..replay.sources import Tuning

    if not problems and max(len(configs), len(profiles), len(powers)) < 2:
        problems = list(PRESETS)
    lists: list[list[Any]] = [configs, problems, profiles, powers]
    combinations = list(product(*(among or [None] for among in lists)))
    if len(combinations) > MAX_CONTENDERS:
        raise InputError(f"that is {len(combinations)} combinations; the limit is {MAX_CONTENDERS}")
    for file, problem, profile, power in combinations:
        parts = [
            str(part)
            for part, among in zip((file, problem, profile, power), lists, strict=True)
            if len(among) > 1
        ]
        # A JSON string is also a TOML one.
        chosen = [f"front_end.profile={json.dumps(profile, ensure_ascii=False)}"] * bool(profile)
        chosen += [f"front_end.power={json.dumps(power)}"] * bool(power)
        yield " ".join(parts) or str(problem), Tuning(file, problem, (*settings, *chosen))

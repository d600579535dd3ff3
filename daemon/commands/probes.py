"""`jcasd probes`"""

from contextlib import ExitStack
from pathlib import Path
from typing import Annotated

import typer

from ...hw_profiles.reading.errors import InputError
from ._interrupt import interruptible
from ._logs import say
from ._options import ConfigOption, ProblemOption, SetOption


@interruptible()
def command(
    count: Annotated[int, typer.Option(metavar="K", help="How many probes, up to 1,024.")],
    out: Annotated[Path, typer.Option("--out", metavar="FILE", help="The probes: .csv.")],
    power_only: Annotated[
        bool, typer.Option("--power-only", help="For a radio that reads only each probe's power.")
    ] = False,
    from_deg: Annotated[float, typer.Option(metavar="DEG", help="The link's least azimuth.")] = -90,
    to_deg: Annotated[float, typer.Option(metavar="DEG", help="Its greatest.")] = 90,
    from_el_deg: Annotated[float, typer.Option(metavar="DEG", help="Its least elevation.")] = -90,
    to_el_deg: Annotated[float, typer.Option(metavar="DEG", help="Its greatest.")] = 90,
    seed: Annotated[int, typer.Option(min=0, metavar="N", help="Of the design's start.")] = 0,
    plot: Annotated[
        Path | None,
        typer.Option("--plot", metavar="FILE", help="Draw their patterns: .png, .svg or .pdf."),
    ] = None,
    writes: Annotated[
        bool, typer.Option("--writes", help="Print each probe's register bytes.")
    ] = False,
    config: ConfigOption = None,
    problem: ProblemOption = None,
    settings: SetOption = None,
) -> None:
    """Design the beams through which a radio with one RF chain reads the channel.

    They are in the front end's own codes. Name the file in channel.probes.
    """
    from ...kernels.readings import MOST_PROBES
    from ..config.front_end import load_bare_front_end
    from ..config.load import load_config
    from ..probing.design import design_for, probe_columns, write_lines
    from ..reports.output import PLOT_EXTENSIONS, check_output, replacing
    from ..reports.progress import waiting
    from ..reports.results import Results

    if not 1 <= count <= MOST_PROBES:
        raise InputError(f"--count {count}: expected 1 to {MOST_PROBES:,}")
    az_deg, el_deg = _range("deg", from_deg, to_deg), _range("el-deg", from_el_deg, to_el_deg)
    front_end = load_bare_front_end(load_config(config, problem, settings))
    if el_deg != (-90, 90) and not front_end.array.resolves_elevation:
        raise InputError(f"--from-el-deg, --to-el-deg: {front_end.name} resolves no elevation")
    if writes and front_end.registers is None:
        raise InputError(f"--writes: {front_end.name} has no register map")
    inputs = [*front_end.files, *([config] if config else [])]
    check_output("--out", out, (".csv",), inputs)
    check_output("--plot", plot, PLOT_EXTENSIONS, inputs)

    with waiting("Designing"), ExitStack() as outputs:
        design = design_for(front_end, count, power_only, az_deg, el_deg, seed)
        table = Results(out, outputs)
        table.add(probe_columns(front_end, design))
        table.write(outputs.enter_context(replacing(out)))
        if plot:
            from ..reports.probes_plot import draw_probes

            file = outputs.enter_context(replacing(plot))
            array, middle_deg = front_end.array, sum(el_deg) / 2
            draw_probes(file, plot, out.name, array, design.driven, az_deg, middle_deg)
    if writes and design.states is not None:
        say(write_lines(front_end, design.states))
    kind = "powers" if power_only else "complex readings"
    say([f"wrote {out}: {count:,} probe{'s' * (count != 1)} of {front_end.name}, for {kind}"])
    low, high = design.gains_db.min(), design.gains_db.max()
    say(
        [f"from {from_deg:g}° to {to_deg:g}° their mean gain is {low:+.1f} to {high:+.1f} dB"], "  "
    )
    say([f"wrote {plot}"] * bool(plot))


def _range(unit: str, low: float, high: float) -> tuple[float, float]:
    from ..config.angles import checked_angle

    if checked_angle(f"--from-{unit}", low) >= checked_angle(f"--to-{unit}", high):
        raise InputError(f"--from-{unit} {low:g} must be below --to-{unit} {high:g}")
    return low, high

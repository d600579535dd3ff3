"""`jcasd table`"""

from contextlib import ExitStack
from pathlib import Path
from typing import Annotated

import typer

from ..logs.options import Reading
from ._interrupt import interruptible
from ._logs import LogArgument, PlotOption, introduce, reads_a_log, say
from ._options import ConfigOption, ProblemOption, SetOption


@reads_a_log
@interruptible()
def command(
    log: LogArgument,
    out: Annotated[
        Path,
        typer.Option("--out", metavar="FILE", help="Write a row for each entry: .csv or .npz."),
    ],
    packet: Annotated[
        int | None,
        typer.Option(
            min=0, max=10**15, metavar="N", help="Which packet, from 0. [default: the last]"
        ),
    ] = None,
    plot: PlotOption = None,
    config: ConfigOption = None,
    problem: ProblemOption = None,
    settings: SetOption = None,
    *,
    reading: Reading,
) -> None:
    """Write one packet's beam table: a beam for each direction of beam.scan_deg.

    It is a codebook for a testbed that loads one from a file. Every entry holds the link.
    """
    from ..config.tables import check_entries
    from ..replay.answers import deliver
    from ..replay.sources import Opener, Tuning
    from ..reports.output import PLOT_EXTENSIONS, check_output
    from ..reports.progress import waiting
    from ..reports.results import RESULT_EXTENSIONS
    from ..reports.summary import summary_lines
    from ..reports.write_up import WriteUp

    with ExitStack() as opened:
        with waiting(f"Reading {log}"):
            tuning = Tuning(config, problem, tuple(settings or ()))
            source = Opener(log, reading, opened).source(tuning)
        check_entries(len(source.config.beam.scan_deg))
        check_output("--out", out, RESULT_EXTENSIONS, source.inputs)
        check_output("--plot", plot, PLOT_EXTENSIONS, source.inputs)
        introduce(source.log.description, source.log.notes)
        with waiting("Solving the table; the first run compiles the controller"):
            from ..replay.one_table import one_table

            number, answer = one_table(source, tuning, packet)
        write_up = WriteUp(out, plot, opened)
        deliver([answer], write_up.sinks)
        say(source.log.notes, "  ")
        say(["", f"packet {number:,} (seq {answer.seq})", *summary_lines(write_up.tally)])
        with waiting("Writing"):
            written = write_up.write(log.absolute().name)
        say(f"wrote     {path}" for path in written)

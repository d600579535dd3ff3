"""`jcasd calibrate`"""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Annotated

import typer

from ...hw_profiles.reading.errors import InputError
from ..logs.options import Reading
from ._interrupt import interruptible
from ._logs import LogArgument, introduce, reads_a_log, say
from ._options import ConfigOption, ProblemOption, SetOption


@reads_a_log
@interruptible()
def command(
    log: LogArgument,
    out: Annotated[Path, typer.Option("--out", metavar="FILE", help="The calibration: .csv.")],
    deg: Annotated[float, typer.Option("--deg", metavar="DEG", help="The source's azimuth.")] = 0,
    el_deg: Annotated[float, typer.Option(metavar="DEG", help="The source's elevation.")] = 0,
    power_only: Annotated[
        bool, typer.Option("--power-only", help="Use only the powers of complex readings.")
    ] = False,
    config: ConfigOption = None,
    problem: ProblemOption = None,
    settings: SetOption = None,
    *,
    reading: Reading,
) -> None:
    """Find each element's error from readings of one source, taken through channel.probes.

    The errors are whole: they replace any front_end.calibration, and do not add to it.
    """
    from msgspec.structs import replace

    from ...hw_profiles.refusals import asked_by
    from ..config.angles import checked_angle
    from ..config.front_end import load_configured_front_end
    from ..probing.calibration import Sweep, calibrate, verdict_lines
    from ..replay.sources import Opener, Tuning
    from ..reports.output import check_output, replacing
    from ..reports.progress import waiting

    source = checked_angle("--deg", deg), checked_angle("--el-deg", el_deg)
    loaded = Tuning(config, problem, tuple(settings or ())).config()
    if loaded.channel.probes is None:
        raise InputError("channel.probes: name the probes that were read, as with --set")
    bare = replace(loaded, front_end=replace(loaded.front_end, calibration=None))
    front_end = load_configured_front_end(bare)
    with asked_by("--deg"):
        front_end.array.check_direction(*source)
    sweep = Sweep(front_end.probe_count, power_only)
    with ExitStack() as opened:
        with waiting(f"Reading {log}"):
            capture = Opener(log, reading, opened).log_for(front_end)
        inputs = [*capture.files, *front_end.files, *([config] if config else [])]
        check_output("--out", out, (".csv",), inputs)
        introduce(capture.description, capture.notes)
        for entry in capture.estimates():
            with _about(log):
                sweep.add(entry.readings)
        with waiting("Fitting"), _about(log):
            result = calibrate(front_end, sweep, source)
    rows = enumerate(zip(result.gain_db, result.phase_deg, strict=True))
    lines = [f"{element},{gain:z.4f},{phase:z.3f}\n" for element, (gain, phase) in rows]
    with replacing(out) as file:
        file.write("".join(["element,gain_db,phase_deg\n", *lines]).encode())
    say([*capture.notes, "", *verdict_lines(result), f"wrote     {out}"])


@contextmanager
def _about(log: Path) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{log}: {error}") from None

"""`jcasd inspect`"""

import sys
from contextlib import ExitStack

from ...hw_profiles.reading.errors import InputError
from ..logs.faults import NeedsFlags, NoChannel
from ..logs.options import Reading
from ._logs import LogArgument, commands_to_type, introduce, reads_a_log, say
from ._options import ConfigOption, ProblemOption, SetOption


@reads_a_log
def command(
    log: LogArgument,
    config: ConfigOption = None,
    problem: ProblemOption = None,
    settings: SetOption = None,
    *,
    reading: Reading,
) -> None:
    """Show what a log holds and how replay would read it, without replaying it."""
    from ..config.front_end import load_configured_front_end
    from ..logs.offers import open_log
    from ..logs.stored import Contents
    from ..replay.sources import Opener, Tuning
    from ..reports.contents import array_lines, first_packet_lines, first_readings_lines
    from ..reports.progress import waiting

    tuning = Tuning(config, problem, tuple(settings or ()))
    as_replay = ["replay", *sys.argv[sys.argv.index("inspect") + 1 :]]
    with ExitStack() as opened:
        opener = Opener(log, reading, opened)
        try:
            if opener.is_recording:
                capture = opener.source(tuning).log
                for _ in capture.estimates():  # its notes come with reading it through
                    pass
            else:
                reading = reading.for_array(load_configured_front_end(tuning.config()))
                found: list[Contents] = []
                try:
                    with waiting(f"Reading {log}"):
                        capture = open_log(log, reading, opened, found.append)
                finally:
                    if found and any(array.name for array in found[0].arrays):
                        say([*array_lines(found[0]), ""])
        except NeedsFlags as error:
            if not error.choices or isinstance(error, NoChannel):
                raise
            say([f"{error}. To replay it:"])
            say(commands_to_type(error.choices, as_replay), "  ")
            return
        introduce(capture.description, capture.notes)
        first = next(capture.estimates(), None)
        if first is None:
            raise InputError(f"{log}: no packet could be read")
        say(
            first_readings_lines(first.readings)
            if first.h is None
            else first_packet_lines(first.h),
            "  ",
        )

"""What the commands that read a log share: their flags, and how they speak of the log."""

import functools
import inspect
import shlex
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, Any

import typer

from ...hw_profiles.reading.errors import InputError
from ..logs.faults import Choice, NeedsFlags
from ..logs.options import Reading

LogArgument = Annotated[
    Path,
    typer.Argument(
        metavar="LOG",
        help="A NumPy, MATLAB, HDF5, CSV, SigMF, GNU Radio, raw or Q-D file, a folder of one file "
        "a packet, or a flight recording.",
    ),
]
PlotOption = Annotated[
    Path | None,
    typer.Option("--plot", metavar="FILE", help="Draw one page: .png, .svg or .pdf."),
]

_ORIENTATION = "Q-D: the azimuth that the {} faces, and its roll, in degrees. [default: 0,0]"
# Each field of Reading that is a flag: its type, the name of its value, and its help.
_FLAGS: dict[str, tuple[type, str, str]] = {
    "var": (str, "NAME", "The array that is the channel."),
    "axes": (
        str,
        "NAMES",
        "Its axes in order, from packet, subcarrier, rx, tx and iq. A number picks that index of "
        "its axis, from 0, and a repeated name merges axes. Readings have packet, row and probe.",
    ),
    "shape": (str, "LENGTHS", "Raw, SigMF and CSV: the shape of one packet, such as 4,16."),
    "phase_unit": (str, "UNIT", "CSV: deg or rad, for phase columns that name no unit."),
    "format": (str, "NAME", "npy, mat, hdf5, csv, qd, sigmf, gnuradio, cf32 or ci16."),
    "link": (str, "TX,RX", "Q-D: the link, by its node numbers. [default: the first]"),
    "tx_orientation": (str, "AZ[,ROLL]", _ORIENTATION.format("transmitter")),
    "rx_orientation": (str, "AZ[,ROLL]", _ORIENTATION.format("receiver")),
    "receivers": (int, "N", "Q-D: receive elements. [default: as many as transmit]"),
    "carrier_ghz": (float, "GHZ", "Q-D: the carrier. [default: 60]"),
    "series": (bool, "", "Flight recordings: read every file of its series, oldest first."),
    "delay_term": (str, "on|off", "Q-D: add the delays' phases. [default: unless it has them]"),
}


def reads_a_log(command: Callable[..., None]) -> Callable[..., None]:
    """Gives a command the flags of a log, gathered in its parameter `reading`."""
    own = [p for p in inspect.signature(command).parameters.values() if p.name != "reading"]
    added = [
        inspect.Parameter(
            name,
            inspect.Parameter.KEYWORD_ONLY,
            default=None,
            annotation=Annotated[
                kind | None, typer.Option(f"--{name.replace('_', '-')}", metavar=value, help=text)
            ],
        )
        for name, (kind, value, text) in _FLAGS.items()
    ]

    @functools.wraps(command)
    def gathering(**arguments: Any) -> None:
        reading = Reading(**{name: arguments.pop(name) for name in _FLAGS})
        with _with_commands_to_type():
            command(**arguments, reading=reading)

    gathering.__signature__ = inspect.Signature([*own, *added])  # type: ignore[attr-defined]
    gathering.__annotations__ = {p.name: p.annotation for p in (*own, *added)}
    return gathering


def say(lines: Iterable[str], indent: str = "") -> None:
    """Prints text that may hold names from a file, which must not reach the terminal as codes."""
    from ...hw_profiles.reading.text import printable

    for line in lines:
        print(f"{indent}{printable(line)}".rstrip(), flush=True)


def introduce(description: Iterable[str], notes: list[str]) -> None:
    """Prints what was read and how. The notes are taken out, so that later ones can follow."""
    first, *rest = description
    say([first])
    say([*rest, *notes], "  ")
    notes.clear()


def commands_to_type(choices: Iterable[Choice], typed: list[str]) -> Iterator[str]:
    """The command `typed` with each choice's flags in place of its own."""
    for flags, meaning in choices:
        words = list(typed)
        for flag in set(flags[::2]) - {"--set"}:
            while flag in words:
                del words[words.index(flag) : words.index(flag) + 2]
        end = words.index("--") if "--" in words else len(words)
        words[end:end] = flags
        yield shlex.join(["jcasd", *words]) + f"   # {meaning}" * bool(meaning)


@contextmanager
def _with_commands_to_type() -> Iterator[None]:
    from ...hw_profiles.reading.text import printable

    try:
        yield
    except NeedsFlags as error:
        lines = [f"  {printable(line)}" for line in commands_to_type(error.choices, sys.argv[1:])]
        lead = ["", ". Type:", ". Type the one that is true of the file:"][min(len(lines), 2)]
        raise InputError("\n".join([printable(str(error)) + lead, *lines])) from None
    except InputError as error:
        raise InputError(printable(str(error))) from None

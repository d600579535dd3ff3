"""The live view of `jcasd status --watch`."""

import time

from rich.console import Console
from rich.live import Live
from rich.text import Text

from ...hw_profiles.reading.errors import InputError
from ..config.schema import Config
from ..wire.requests import ask_status
from .pattern_text import pattern_lines
from .status_text import Status, status_lines

_REFRESH_S = 0.25
_PATTERN_LINES = 9, 18  # the least and the most
# What a short terminal does without, so that the pattern fits.
_SPARE_ROWS = (
    "Daemon",
    "Front end",
    "Deadline",
    "Last beam",
    "Cut short",
    "No link",
    "No direction",
    "Power",
    "Limits",
    "Connected",
)


def watch(config: Config) -> None:
    """Redraws until interrupted. A daemon that goes away is waited for."""
    console = Console()
    lines = _screen(ask_status(config), console)
    with Live(console=console, screen=console.is_terminal, auto_refresh=False) as live:
        while True:
            # Text, unlike a plain string, is never read as markup.
            text = Text("\n".join(lines), no_wrap=True, overflow="ellipsis")
            if console.is_terminal:
                live.update(text, refresh=True)
            else:
                console.print(text, end="\n\n")
            time.sleep(_REFRESH_S)
            try:
                lines = _screen(ask_status(config), console)
            except InputError as error:
                lines = [str(error)]


def _screen(status: Status, console: Console) -> list[str]:
    lines, (least, most) = status_lines(status), _PATTERN_LINES
    if console.height - len(lines) <= least:
        lines = [line for line in lines if not line.startswith(_SPARE_ROWS)]
    height = min(most, console.height - len(lines) - 1)
    return [*lines, "", *pattern_lines(status, console.width, height)]

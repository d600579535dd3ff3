"""Makes standard output and error safe for any text, in any encoding."""

import codecs
import io
import logging
import sys

from ...hw_profiles.reading.text import printable

_SPELL_OUT = "jcasd-spell-out"
_STAND_INS = {"°": " deg", "µ": "u", "±": "+/-", "×": "x", "·": "*", "−": "-", "–": "-", "…": "..."}
_STAND_INS |= {"≥": ">=", "≤": "<=", "→": "->", "²": "^2", "ρ": "rho", "π": "pi", "θ": "theta"}


def prepare_streams() -> None:
    """What the encoding lacks is spelled out, and a warning outside the daemon's log shows once."""
    codecs.register_error(_SPELL_OUT, _spell_out)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors=_SPELL_OUT)
    logging.lastResort = _Warnings(logging.WARNING)


def printable_lines(text: str) -> str:
    return "\n".join(map(printable, text.split("\n")))


def printable_toml(text: str) -> str:
    """The same TOML for any terminal. Only its strings can hold what is not ASCII."""
    in_unicode = (sys.stdout.encoding or "").lower().startswith("utf")
    return "".join(
        c if c.isascii() or (in_unicode and c.isprintable()) else _escape(c) for c in text
    )


def _escape(character: str) -> str:
    code = ord(character)
    return f"\\u{code:04x}" if code <= 0xFFFF else f"\\U{code:08x}"


def _spell_out(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeEncodeError)
    lacking = error.object[error.start : error.end]
    return "".join(_STAND_INS.get(c) or _escape(c) for c in lacking), error.end


class _Warnings(logging.Handler):
    def __init__(self, level: int) -> None:
        super().__init__(level)
        self._said: set[str] = set()

    def emit(self, record: logging.LogRecord) -> None:
        if (text := record.getMessage()) not in self._said:
            self._said.add(text)
            print(f"jcasd: warning: {printable(text.removeprefix('jcasd: '))}", file=sys.stderr)

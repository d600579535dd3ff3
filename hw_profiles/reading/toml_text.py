"""TOML, within limits that keep the parser's time and memory in step with the text's length."""

import re
import tomllib
from pathlib import Path
from typing import Any

from .errors import InputError
from .text import read_text

MAX_KEY_PARTS = 16  # the parser keeps every prefix of a dotted key, and walks them for each value
MAX_NESTING = 16
MAX_KEYS = 10_000
MAX_DIGITS = 100  # before any point

# An unclosed string matches too, so that nothing is scanned twice.
_STRING_OR_REMARK = re.compile(
    r'"""(?:[^"\\]++|\\.|"(?!""))*+"{0,5}'
    r"|'''(?:[^']++|'(?!''))*+'{0,5}"
    r'|"(?:[^"\\\n]++|\\.)*+"?'
    r"|'[^'\n]*+'?"
    r"|#[^\n]*+",
    re.DOTALL,
)
_EXCESSES = {
    f"a key of more than {MAX_KEY_PARTS} parts": rf"(?:\.[ \t]*+[\w-]++[ \t]*+){{{MAX_KEY_PARTS}}}",
    f"a number of more than {MAX_DIGITS} digits": rf"(?<![\w.])\d\w{{{MAX_DIGITS}}}",
}


def read_toml(path: Path) -> dict[str, Any]:
    text = read_text(path, limit=2 << 20).rstrip("\x1a")  # DOS tools end a file with Ctrl-Z
    try:
        return parse_toml(text)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def parse_toml(text: str) -> dict[str, Any]:
    _check_limits(text)
    try:
        return tomllib.loads(text)
    except ValueError as error:
        # Python 3.11's parser gives the line only within its message.
        escape = "Unescaped '\\'" in str(error) or "Invalid hex value" in str(error)
        hint = "; write a Windows path in single quotes or with forward slashes" if escape else ""
        raise InputError(f"not valid TOML: {error}{hint}") from None


def _check_limits(text: str) -> None:
    bare = _STRING_OR_REMARK.sub(lambda found: "s" + "\n" * found[0].count("\n"), text)

    def fault(place: re.Match[str], cause: str) -> InputError:
        line = bare.count("\n", 0, place.end()) + 1
        return InputError(f"line {line}: {cause}")

    for cause, pattern in _EXCESSES.items():
        if found := re.search(pattern, bare):
            raise fault(found, cause)
    depth = keys = 0
    for mark in re.finditer(r"[][{}=]|\n[ \t]*+(?=\[)", bare):
        if mark[0] in "[{":
            depth += 1
        elif mark[0] in "]}":
            depth -= 1
        elif mark[0] == "=" or depth == 0:  # a value, or a table's header
            keys += 1
        if depth > MAX_NESTING:
            raise fault(mark, f"nested too deeply; the limit is {MAX_NESTING} brackets")
        if keys > MAX_KEYS:
            raise fault(mark, f"more than {MAX_KEYS:,} keys")

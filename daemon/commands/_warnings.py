"""How `check` and `set` print their advice."""

import sys
from collections.abc import Iterable

from ..host.log import printable


def print_warnings(warnings: Iterable[str]) -> None:
    for warning in warnings:
        print(f"jcasd: warning: {printable(warning)}", file=sys.stderr)

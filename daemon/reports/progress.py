"""Progress on a terminal; nothing where standard error is a file or a pipe."""

import sys
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import TypeVar

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeRemainingColumn
from rich.text import Text

from ...hw_profiles.reading.text import printable

T = TypeVar("T")

_REDRAW_S = 0.1


@contextmanager
def waiting(label: str) -> Iterator[None]:
    """A spinner, for work whose length is not known."""
    if not sys.stderr.isatty():
        yield
        return
    with Console(stderr=True).status(Text(printable(label))):
        yield


@contextmanager
def counted(items: Iterable[T], total: int | None, label: str) -> Iterator[Iterable[T]]:
    """`items`, with a bar. It is drawn between items: a drawing thread would add to their times."""
    if not sys.stderr.isatty():
        yield items
        return
    columns = TextColumn("{task.description}", markup=False), BarColumn(), MofNCompleteColumn()
    with Progress(
        *columns,
        TimeRemainingColumn(),
        console=Console(stderr=True),
        auto_refresh=False,
        transient=True,
        redirect_stdout=False,
    ) as progress:
        task = progress.add_task(printable(label), total=total)

        def drawing() -> Iterator[T]:
            redraw = 0.0
            for done, item in enumerate(items, 1):
                if time.monotonic() >= redraw:
                    progress.update(task, completed=done, refresh=True)
                    redraw = time.monotonic() + _REDRAW_S
                yield item

        yield drawing()

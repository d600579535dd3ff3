"""Gathers a run of answers for their summary, their file of results and their plot."""

from contextlib import ExitStack
from pathlib import Path

from ..replay.answers import Sink
from .output import replacing
from .patterns import PatternHistory
from .results import Results
from .tally import Tally


class WriteUp:
    def __init__(self, out: Path | None, plot: Path | None, opened: ExitStack) -> None:
        self._out, self._plot = out, plot
        self.tally, self._patterns = Tally(), PatternHistory()
        self._results = results = Results(out, opened) if out else None
        self.sinks: list[Sink] = [self.tally.add]
        self.sinks += [lambda batch: results.add(batch.columns)] if results else []
        self.sinks += [self._patterns.add] if plot else []

    def write(self, title: str) -> list[Path]:
        """Returns the files. Neither takes its place unless both are whole."""
        out, plot = self._out, self._plot
        with ExitStack() as outputs:
            if out and self._results:
                self._results.write(outputs.enter_context(replacing(out)))
            if plot:
                from .replay_plot import draw_replay

                file = outputs.enter_context(replacing(plot))
                draw_replay(file, plot, title, self.tally, self._patterns)
        return [path for path in (out, plot) if path]

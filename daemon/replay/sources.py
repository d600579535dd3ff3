"""Opens what a command was given, a capture or a flight recording, ready to be replayed."""

import logging
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from dataclasses import dataclass, field
from itertools import chain, islice
from pathlib import Path
from typing import NamedTuple

from ...hw_profiles.front_end import FrontEnd
from ...hw_profiles.reading.errors import InputError
from ..config.front_end import load_configured_front_end
from ..config.load import load_config
from ..config.schema import Config
from ..logs.faults import Choice, NeedsFlags, reading_as
from ..logs.guesses import profile_flags
from ..logs.log import Log
from ..logs.offers import open_log
from ..logs.options import Reading
from ..recording.reader import Recording, is_recording
from .answers import Answer, answer_all
from .flight import Flight, Verdict, flight_answers, flight_log, open_flight
from .hardware import what_if_front_end

_logger = logging.getLogger(__name__)


class Tuning(NamedTuple):
    """A command's `--config`, `--problem` and `--set`."""

    file: Path | None = None
    problem: str | None = None
    settings: tuple[str, ...] = ()

    def config(self, recorded: Config | None = None) -> Config:
        """A file is a whole configuration; without one, the flags change the recorded one."""
        base = recorded if self.file is None else None
        return load_config(self.file, self.problem, self.settings, base=base)


class Source(NamedTuple):
    log: Log
    config: Config  # at its start
    front_end: FrontEnd  # likewise
    inputs: list[Path]  # every file that is read
    answers: Callable[[], Iterator[Answer]]
    verdict: Verdict | None = None  # for a recording; complete once `answers` has run
    recording: Recording | None = None


@dataclass
class Opener:
    """Opens one file under any number of tunings, and reads it once for each array."""

    path: Path
    reading: Reading
    opened: ExitStack
    _logs: dict[Reading, Log] = field(default_factory=dict)
    _told: set[str] = field(default_factory=set)

    def __post_init__(self) -> None:
        if self.reading.series and self.path.exists() and not self.is_recording:
            raise InputError(f"{self.path}: --series needs a file of a flight recording")

    @property
    def is_recording(self) -> bool:
        with reading_as(self.path, "a log"):
            return self.path.is_file() and is_recording(self.path)

    def log_for(self, front_end: FrontEnd) -> Log:
        """The estimates, which must be as wide as `front_end`."""
        if self.is_recording:
            return self._flight_log(self._flight(), front_end)
        reading = self.reading.for_array(front_end)
        if reading not in self._logs:
            self._logs[reading] = open_log(self.path, reading, self.opened)
        return self._logs[reading]

    def source(self, tuning: Tuning) -> Source:
        if self.is_recording:
            return self._flight_source(tuning)
        config = tuning.config()
        front_end = load_configured_front_end(config)
        log = self.log_for(front_end)

        def answers() -> Iterator[Answer]:
            from ..control.controller import Controller

            return answer_all(log.estimates(), Controller(config, front_end))

        return Source(log, config, front_end, _inputs(log, tuning, front_end), answers)

    def _flight_source(self, tuning: Tuning) -> Source:
        flight, verdict = self._flight(), Verdict()
        recording = flight.recording
        config = tuning.config(recording.setup.config)
        front_end = what_if_front_end(recording.setup, config, self._tell_of_reading)
        log = self._flight_log(flight, front_end)
        retune = None if tuning == Tuning() else tuning.config

        def answers() -> Iterator[Answer]:
            played = flight_answers(recording, retune, verdict, log.notes)
            return chain(list(islice(played, 1)), played)  # the first one builds the controller

        inputs = _inputs(log, tuning, front_end)
        return Source(log, config, front_end, inputs, answers, verdict, recording)

    def _tell_of_reading(self, key: str) -> None:
        if key not in self._told:
            self._told.add(key)
            _logger.warning(
                "%s: this what-if needs more than was recorded, so it reads the file of %s as it "
                "is now",
                *(self.path, key),
            )

    def _flight(self) -> Flight:
        if self.reading != Reading(series=self.reading.series):
            raise InputError(f"{self.path}: a flight recording takes no flags on how to read it")
        return open_flight(self.path, bool(self.reading.series))

    def _flight_log(self, flight: Flight, front_end: FrontEnd) -> Log:
        width = flight.recording.setup.front_end.elements
        if width != front_end.elements:
            cause = f"recorded with {width} elements, but the profile has {front_end.elements}"
            raise NeedsFlags(f"{self.path}: {cause}", [Choice(profile_flags(width), "")])
        return flight_log(self.path, flight)


def _inputs(log: Log, tuning: Tuning, front_end: FrontEnd) -> list[Path]:
    return [*log.files, *front_end.files, *([tuning.file] if tuning.file else [])]

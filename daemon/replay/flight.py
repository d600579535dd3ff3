"""A flight recording as a log, and the check of its replay against what was published."""

import shlex
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from ...hw_profiles.reading.errors import InputError
from ..config.schema import Config
from ..logs.faults import Choice, NeedsFlags
from ..logs.log import Log, LogEntry
from ..recording.reader import RecordedSeries, Recording
from ..recording.series import members_around, some_names
from ..wire.messages import entries_of
from .answers import Answer

_SHOWN = 10


@dataclass
class Verdict:
    packets: int = 0
    differing: int = 0
    first_differences: list[str] = field(default_factory=list)
    damaged: bool = False
    noun: str = "beams"

    @property
    def passed(self) -> bool:
        return not (self.differing or self.damaged)

    def lines(self) -> Iterator[str]:
        if self.passed:
            yield f"verified: all {self.packets:,} {self.noun} are as they were published"
        if self.damaged:
            yield "NOT verified: part of the recording is damaged"
        if self.differing:
            share = f"{self.differing:,} of {self.packets:,} {self.noun}"
            yield f"NOT verified: {share} differ; the first:"
            yield from (f"  {difference}" for difference in self.first_differences)


class Flight(NamedTuple):
    recording: Recording
    files: list[Path]  # those that are read, and the rest of their series
    company: list[str]  # what the user should know of the files around it


def open_flight(path: Path, whole_series: bool) -> Flight:
    recording = Recording(path)
    paths, missing, strangers = members_around(path)
    company = []
    if whole_series:
        recording = RecordedSeries(paths)
        company.append(f"the whole series: {some_names(paths)}")
        if missing:
            company.append(f"files missing from within it, with their packets: {missing:,}")
    elif len(paths) > 1:
        place = paths.index(path)
        sides = {"earlier": paths[:place], "later": paths[place + 1 :]}
        company.append(f"this is only file {place + 1:,} of {len(paths):,} in its series")
        company += [f"  {side}: {some_names(files)}" for side, files in sides.items() if files]
        company += ["to replay them all:", shlex.join(["jcasd", "replay", str(path), "--series"])]
    if strangers:
        company.append(f"named alike, but not of this series: {some_names(strangers)}")
    return Flight(recording, paths, company)


def flight_log(path: Path, flight: Flight) -> Log:
    recording = flight.recording
    packets, setup = recording.count(), recording.setup
    if packets == 0:
        for _ in recording:  # its notes come with reading it through
            pass
        cause = f"{path}: this flight recording holds no whole packet"
        cause = "; ".join([cause, *recording.notes])
        if len(flight.files) > 1 and not isinstance(recording, RecordedSeries):
            others = some_names([other for other in flight.files if other != path])
            raise NeedsFlags(f"{cause}; its series also has {others}", [Choice(("--series",), "")])
        raise InputError(cause)
    notes: list[str] = []

    def estimates() -> Iterator[LogEntry]:
        for _, packet in recording:
            own = packet.estimate
            angles = own.comm_deg, own.scan_deg, own.comm_el_deg, own.scan_el_deg
            yield LogEntry(packet.seq, packet.h, *angles, packet.readings)
        notes[:] = recording.notes

    description = [
        f"{path}: flight recording by jcasd {setup.jcasd_version}",
        f"{packets:,} packets, starting on {setup.front_end.name} "
        f"({setup.front_end.elements} elements) with the {setup.config.beam.search} search",
        *flight.company,
    ]
    return Log(description, packets, estimates, notes, flight.files)


def flight_answers(
    recording: Recording,
    retune: Callable[[Config], Config] | None,
    verdict: Verdict,
    notes: list[str],
) -> Iterator[Answer]:
    """The beams as they were flown or, with `retune`, as they would have been."""
    from ..control.beam_table import beams_of
    from .playback import play

    for packet, controller, beam, solve_us, difference in play(recording, retune):
        if retune is not None:
            elements = controller.front_end.elements
            width = packet.estimate.shape[-1] if packet.estimate.h else elements
            if width != elements:  # a series may go on with another array
                raise InputError(
                    f"{recording.path}: packet {verdict.packets:,} was recorded with {width} "
                    f"elements, but the profile has {elements}; replay its file without --series"
                )
            ours = [(each.codes, each.weights) for each in beams_of(beam)]
            same = ours == [(each.codes, each.weights) for each in entries_of(packet.beam)]
            difference = None if same else "this configuration gives other words"
        if difference is not None:
            verdict.differing += 1
            if len(verdict.first_differences) < _SHOWN:
                place = f"packet {verdict.packets:,} (seq {packet.seq})"
                verdict.first_differences.append(f"{place}: {difference}")
        verdict.packets += 1
        verdict.noun = "tables" if controller.config.beam.table else "beams"
        yield Answer(packet.seq, controller, beam, solve_us)
    verdict.damaged = recording.damaged
    notes[:] = recording.notes

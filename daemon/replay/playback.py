"""Runs a recording through controllers: exactly as it happened, or under another configuration."""

from collections.abc import Callable, Iterator
from time import perf_counter_ns
from typing import NamedTuple

from ..config.schema import Config
from ..control.beam import Beam
from ..control.beam_table import BeamTable, beams_of
from ..control.controller import Controller
from ..recording.format import as_recorded, table_as_recorded
from ..recording.reader import RecordedPacket, Recording, Setup
from ..wire.messages import BeamMessage, Published, TableMessage
from .hardware import what_if_front_end

Reconfigure = Callable[[Config], Config]


class Played(NamedTuple):
    packet: RecordedPacket
    controller: Controller  # a new one after each retune
    beam: Beam | BeamTable
    solve_us: float
    difference: str | None  # how the beam departs from the published one; None in a what-if


def play(recording: Recording, reconfigure: Reconfigure | None = None) -> Iterator[Played]:
    """Each packet with its beam made again.

    Without `reconfigure`, deadline cuts and adopted refinements are repeated, and the beam is
    compared with the published one. With it, each recorded configuration is replaced by what it
    returns, and every search runs to its end from its own start.
    """
    present: tuple[Setup, Controller] | None = None
    for setup, packet in recording:
        if present is None or present[0] is not setup:
            present = setup, controller_for(setup, reconfigure, present[1] if present else None)
        controller, published = present[1], packet.beam
        controller.beams_sent = packet.index
        started_ns = perf_counter_ns()
        beam = _answer(controller, packet, as_flown=reconfigure is None)
        solve_us = (perf_counter_ns() - started_ns) / 1000
        difference = _difference(beam, published) if reconfigure is None else None
        yield Played(packet, controller, beam, solve_us, difference)


def _answer(controller: Controller, packet: RecordedPacket, *, as_flown: bool) -> Beam | BeamTable:
    record, cut_short = packet.record, packet.beam.cut_short
    if controller.config.beam.table:
        whole = controller.table_request_for(packet.estimate)
        return controller.answer_table(
            table_as_recorded(whole, record, cut_short) if as_flown else whole
        )
    request = controller.request_for(packet.estimate)
    return controller.answer(as_recorded(request, record, cut_short) if as_flown else request)


def controller_for(
    setup: Setup, reconfigure: Reconfigure | None, earlier: Controller | None
) -> Controller:
    config = setup.config if reconfigure is None else reconfigure(setup.config)
    front_end = what_if_front_end(setup, config)
    if earlier is None:
        return Controller(config, front_end)
    controller = earlier.prepare(config, front_end)
    controller.resume(earlier)
    return controller


def _difference(answer: Beam | BeamTable, published: Published) -> str | None:
    if not isinstance(published, TableMessage):
        return _beam_difference(beams_of(answer)[0], published)
    assert isinstance(answer, BeamTable)
    for index, (beam, entry) in enumerate(zip(answer, published.table, strict=True)):
        if difference := _beam_difference(beam, entry):
            return f"entry {index}: {difference}"
    for key in ("table_writes", "first_slots", "status"):
        if getattr(answer, key) != getattr(published, key):
            return f"the table departs from the published one in its {key}"
    return None


def _beam_difference(beam: Beam, published: BeamMessage) -> str | None:
    for field in {**published.codes, **beam.codes}:
        ours, theirs = beam.codes.get(field), published.codes.get(field)
        if ours != theirs:
            return f"the codes of {field!r} are {ours}, but {theirs} were published"
    for key in ("weights", "writes", "status"):
        if getattr(beam, key) != getattr(published, key):
            return f"the beam departs from the published one in its {key}"
    return None

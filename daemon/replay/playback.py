"""Runs a recording through controllers: exactly as it happened, or under another configuration."""

from collections.abc import Callable, Iterator
from time import perf_counter_ns
from typing import NamedTuple

from ..config.front_end import load_configured_front_end
from ..config.schema import Config
from ..control.beam import Beam
from ..control.controller import Controller
from ..recording.format import as_recorded
from ..recording.reader import RecordedPacket, Recording, Setup
from ..wire.messages import BeamMessage

Reconfigure = Callable[[Config], Config]


class Played(NamedTuple):
    packet: RecordedPacket
    controller: Controller  # a new one after each retune
    beam: Beam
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
            present = setup, _controller(setup, reconfigure, present[1] if present else None)
        controller, published = present[1], packet.beam
        controller.beams_sent = packet.index
        started_ns = perf_counter_ns()
        request = controller.request_for(packet.estimate)
        if reconfigure is None:
            request = as_recorded(request, packet.record, published.cut_short)
        beam = controller.answer(request)
        solve_us = (perf_counter_ns() - started_ns) / 1000
        difference = _difference(beam, published) if reconfigure is None else None
        yield Played(packet, controller, beam, solve_us, difference)


def _controller(
    setup: Setup, reconfigure: Reconfigure | None, earlier: Controller | None
) -> Controller:
    config = setup.config if reconfigure is None else reconfigure(setup.config)
    same_hardware = config.front_end == setup.config.front_end
    front_end = setup.front_end if same_hardware else load_configured_front_end(config)
    if earlier is None:
        return Controller(config, front_end)
    controller = earlier.prepare(config, front_end)
    controller.resume(earlier)
    return controller


def _difference(beam: Beam, published: BeamMessage) -> str | None:
    for field in {**published.codes, **beam.codes}:
        ours, theirs = beam.codes.get(field), published.codes.get(field)
        if ours != theirs:
            return f"the codes of {field!r} are {ours}, but {theirs} were published"
    for key in ("weights", "writes", "status"):
        if getattr(beam, key) != getattr(published, key):
            return f"the beam departs from the published one in its {key}"
    return None

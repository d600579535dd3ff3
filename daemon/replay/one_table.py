"""The table for one packet of a log, solved afresh and with no deadline."""

from collections import deque
from collections.abc import Iterable
from itertools import islice
from time import perf_counter_ns
from typing import TypeVar

from msgspec.structs import replace

from ...hw_profiles.reading.errors import InputError
from ...kernels.records import NO_LINK
from ..config.schema import Config
from ..control.controller import Controller
from ..control.estimate import Estimate
from .answers import Answer, as_estimate
from .playback import controller_for
from .sources import Source, Tuning

T = TypeVar("T")


def one_table(source: Source, tuning: Tuning, packet: int | None) -> tuple[int, Answer]:
    """The packet's number, and its table. With no number given, it is the last."""
    if source.recording is not None:
        number, (setup, recorded) = _pick(source.recording, packet)
        controller = controller_for(setup, lambda config: _fresh(tuning.config(config)), None)
        if recorded.estimate.h and recorded.estimate.shape[-1] != controller.front_end.elements:
            raise InputError(f"packet {number:,} was recorded with another number of elements")
        controller.last_link = recorded.record.last_link
        return number, _answer(controller, recorded.estimate, source.log.notes)

    number, entry = _pick(source.log.estimates(), packet)
    controller = Controller(_fresh(source.config), source.front_end)
    answer = _answer(controller, as_estimate(entry), source.log.notes)
    if answer.beam.reply.status == NO_LINK or answer.beam.reply.no_direction:
        # Only such a packet depends on those before it, for the link's last direction.
        for earlier in islice(source.log.estimates(), number):
            controller.answer(controller.request_for(as_estimate(earlier), steps=0))
        answer = _answer(controller, as_estimate(entry), [])
    return number, answer


def _fresh(config: Config) -> Config:
    return replace(config, beam=replace(config.beam, keep_within_db=False))


def _pick(packets: Iterable[T], wanted: int | None) -> tuple[int, T]:
    last = deque(enumerate(islice(packets, None if wanted is None else wanted + 1)), maxlen=1)
    if not last:
        raise InputError("no packet could be read")
    if wanted not in (None, last[0][0]):
        raise InputError(f"--packet {wanted}: the log's packets run from 0 to {last[0][0]}")
    return last[0]


def _answer(controller: Controller, estimate: Estimate, notes: list[str]) -> Answer:
    if estimate.scan_deg is not None or estimate.scan_el_deg is not None:
        notes.append("this packet's own scan direction gives way to those of beam.scan_deg")
        estimate = replace(estimate, scan_deg=None, scan_el_deg=None)
    began_ns = perf_counter_ns()
    table = controller.answer_table(controller.table_request_for(estimate))
    return Answer(int(estimate.seq), controller, table, (perf_counter_ns() - began_ns) / 1000)

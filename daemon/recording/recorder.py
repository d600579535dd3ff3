"""The flight recorder. The loop gathers encoded packets; a thread of its own writes them."""

import contextlib
import logging
import queue
import threading
import time
from typing import TYPE_CHECKING, Any, NamedTuple

import msgspec

from ...hw_profiles import FrontEnd
from ..config.schema import Config
from ..service.messages import Estimate
from .files import RotatingFile
from .format import PacketRecord, encode_packets, encode_setup

if TYPE_CHECKING:
    from ..control.beam import Beam
    from ..control.controller import Controller

log = logging.getLogger("jcasd")

_FLUSH_S = 0.25
_BLOCK_BYTES = 2**20
MAX_WAITING_BYTES = 32 * 2**20


class _Batch(NamedTuple):
    setup: bytes
    records: list[bytes]
    size: int


class Recorder:
    """`report` is for any thread; the other methods are for the loop's, and never wait."""

    def __init__(self, config: Config, front_end: FrontEnd) -> None:
        self._file = RotatingFile(config.record)
        self._block_bytes = min(_BLOCK_BYTES, config.record.max_file_mb * 1e6 / 8)
        self._encode = msgspec.msgpack.Encoder().encode
        self._setup = encode_setup(config, front_end)
        self._records: list[bytes] = []
        self._size = 0
        self._flushed_at = time.monotonic()
        self._batches: queue.SimpleQueue[_Batch | None] = queue.SimpleQueue()
        # No count is written by both threads, so none needs a lock.
        self._queued_bytes = self._dropped = 0
        self._finished_bytes = self._recorded = self._refused = 0
        self._write(_Batch(self._setup, [], 0))
        self._writer = threading.Thread(target=self._write_batches, name="recorder", daemon=True)
        self._writer.start()

    def add(self, estimate: Estimate, frame: bytes, beam: "Beam", controller: "Controller") -> None:
        """Keeps the packet that `controller` has just answered with `beam`, sent as `frame`."""
        record = self._encode(
            PacketRecord(
                time.time_ns(),
                controller.beams_sent - 1,
                estimate,
                msgspec.Raw(frame),
                # Only a no_link beam reads this, and such a beam leaves it as it was.
                controller.last_comm_deg,
                beam.steps,
                # An offer that lost has still used steps, which matters where they ran out.
                (beam.offer or None) if beam.adopted or beam.cut_short else None,
            )
        )
        self._records.append(record)
        self._size += len(record)
        if self._size >= self._block_bytes:
            self._flush()

    def change_setup(self, setup: bytes) -> None:
        self._flush()
        self._setup = setup

    def flush_if_due(self) -> None:
        if time.monotonic() - self._flushed_at >= _FLUSH_S:
            self._flush()

    def stop(self, timeout_s: float) -> bool:
        """Returns whether everything was written in time."""
        self._flush()
        self._batches.put(None)
        self._writer.join(timeout_s)
        return not self._writer.is_alive()

    def report(self) -> dict[str, Any]:
        return {
            "file": None if self._file.path is None else str(self._file.path),
            "recorded": self._recorded,
            "lost": self._dropped + self._refused,
            "bytes": self._file.bytes_written,
        }

    def _flush(self) -> None:
        batch = _Batch(self._setup, self._records, self._size)
        self._records, self._size, self._flushed_at = [], 0, time.monotonic()
        if not batch.records:
            return
        if self._queued_bytes - self._finished_bytes > MAX_WAITING_BYTES:
            self._dropped += len(batch.records)
            log.warning("the disk is too slow: %d packets not recorded", len(batch.records))
        else:
            self._queued_bytes += batch.size
            self._batches.put(batch)

    def _write_batches(self) -> None:
        while (batch := self._batches.get()) is not None:
            self._write(batch)
            self._finished_bytes += batch.size
        with contextlib.suppress(OSError):
            self._file.close()

    def _write(self, batch: _Batch) -> None:
        try:
            self._file.append(
                batch.setup, *(encode_packets(batch.records) if batch.records else ())
            )
        except OSError as error:
            self._refused += len(batch.records)
            log.warning(
                "record.path: %s: %d packets not recorded", error.strerror, len(batch.records)
            )
        else:
            self._recorded += len(batch.records)

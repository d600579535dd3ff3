"""The flight recorder. The loop gathers encoded packets; a thread of its own writes them."""

import logging
import queue
import threading
import time
from typing import TYPE_CHECKING, Any, NamedTuple

import msgspec

from ...hw_profiles import FrontEnd
from ...kernels.records import Reply, Request, TableRequest
from ..config.schema import Config
from .format import encode_packets, encode_setup, packet_record, table_record
from .ring import Ring

if TYPE_CHECKING:
    from ..control.beam_table import BeamTable

log = logging.getLogger("jcasd")

_FLUSH_S = 0.25
_BLOCK_BYTES = 2**20
MAX_WAITING_BYTES = 32 * 2**20


class _Batch(NamedTuple):
    setup: bytes
    records: list[bytes]
    size: int
    dropped: int = 0  # how many packets had been dropped before it, in all


class Recorder:
    """`report` is for any thread; the other methods are for the loop's, and never wait."""

    def __init__(self, config: Config, front_end: FrontEnd) -> None:
        self._ring = Ring(config.record)
        self._block_bytes = min(_BLOCK_BYTES, config.record.max_file_mb * 1e6 / 8)
        self._encode = msgspec.msgpack.Encoder().encode
        self._setup = encode_setup(config, front_end)
        self._records: list[bytes] = []
        self._size = 0
        self._flushed_at = time.monotonic()
        self._batches: queue.SimpleQueue[_Batch | None] = queue.SimpleQueue()
        # No count is written by both threads, so none needs a lock.
        self._queued_bytes = self._dropped = 0
        self._finished_bytes = self._recorded = self._refused = self._drops_noted = 0
        self._write(_Batch(self._setup, [], 0))
        self._writer = threading.Thread(target=self._write_batches, name="recorder", daemon=True)
        self._writer.start()

    def add(self, request: Request, reply: Reply, frame: bytes) -> None:
        """Keeps a packet whose beam was sent as `frame`."""
        self._keep(self._encode(packet_record(request, reply, frame)))

    def add_table(self, request: TableRequest, table: "BeamTable", frame: bytes) -> None:
        replies = [beam.reply for beam in table]
        self._keep(self._encode(table_record(request, table.reply, replies, frame)))

    def _keep(self, record: bytes) -> None:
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
            "file": None if self._ring.path is None else str(self._ring.path),
            "recorded": self._recorded,
            "lost": self._dropped + self._refused,
            "bytes": self._ring.bytes_written,
        }

    def _flush(self) -> None:
        batch = _Batch(self._setup, self._records, self._size, self._dropped)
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
            self._note_drops(batch.dropped)
            self._write(batch)
            self._finished_bytes += batch.size
            dropped = self._dropped  # read first, so that no batch from before them still waits
            if self._batches.empty():
                self._note_drops(dropped)
        self._note_drops(self._dropped)
        self._ring.close()

    def _note_drops(self, dropped: int) -> None:
        self._ring.count_lost(dropped - self._drops_noted)
        self._drops_noted = dropped

    def _write(self, batch: _Batch) -> None:
        try:
            self._ring.append(
                batch.setup, *(encode_packets(batch.records) if batch.records else ())
            )
        except OSError as error:
            self._ring.count_lost(len(batch.records))
            self._refused += len(batch.records)
            log.warning(
                "record.path: %s: %d packets not recorded", error.strerror, len(batch.records)
            )
        else:
            self._recorded += len(batch.records)

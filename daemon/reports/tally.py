"""The few numbers of each packet that a summary or a plot needs: about 45 bytes a packet."""

from collections import Counter
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...kernels.records import STATUSES
from ..config.schema import Config, KeepOut
from ..replay.answers import Batch, Columns

MEASURES = ("rx_power", "scan_gain", "sector_power", "mismatch")

_KEPT = (
    *MEASURES,
    *(f"limit_{measure}" for measure in MEASURES),
    *("comm_deg", "scan_deg", "peak_sidelobe_db", "sdp_solved", "no_direction"),
    *("power", "scan_phase_deg", "link_phase_deg", "kept"),
    *("comm_el_deg", "scan_el_deg"),
    *("explained", "phases_lost"),
)


class Tally:
    def __init__(self) -> None:
        self._batches: list[Columns] = []
        self.tunings: list[str] = []  # each configuration in force, in a few words
        self.config = Config()  # the last of them
        self.packets = 0  # its length is in beams, of which a table has several
        self.entries = 0  # in the last table; 0 for single beams
        self._solve_us: list[NDArray[Any]] = []
        self.unmet: Counter[str] = Counter()
        self.keep_outs: list[tuple[int, tuple[KeepOut, ...]]] = []  # from which packet on

    def add(self, batch: Batch) -> None:
        columns, self.config = batch.columns, batch.controller.config
        beam = self.config.beam
        method = f"{beam.objective} by the {beam.search} search"
        if beam.search in ("m1", "m2"):
            method = f"the baseline {beam.search.upper()}"
        method += ", per-element power" * (self.config.front_end.power == "per_element")
        if (tuning := f"{batch.controller.front_end.name}, {method}") not in self.tunings:
            self.tunings.append(tuning)
        for keys, count in Counter(columns["unmet"][columns["unmet"] != ""].tolist()).items():
            self.unmet.update(dict.fromkeys(keys.split("+"), count))
        if not self.keep_outs or self.keep_outs[-1][1] != self.config.limits.keep_out:
            self.keep_outs.append((len(self), self.config.limits.keep_out))
        self.entries = batch.entries
        self._solve_us.append(columns["solve_us"][:: batch.entries or 1].astype(np.float32))
        self.packets += len(self._solve_us[-1])
        absent = np.full(len(columns["seq"]), np.nan)
        kept = {name: _compact(columns.get(name, absent).astype(np.float32)) for name in _KEPT}
        status = np.argmax(columns["status"][:, None] == np.array(STATUSES), axis=1)
        self._batches.append(kept | {"status": _compact(status.astype(np.uint8))})

    def __len__(self) -> int:
        return sum(len(batch["status"]) for batch in self._batches)

    def __getitem__(self, name: str) -> NDArray[Any]:
        """A value for each beam; but of `solve_us`, for each packet."""
        if name == "solve_us":
            return np.concatenate(self._solve_us)
        return np.concatenate([batch[name] for batch in self._batches])

    @property
    def unit(self) -> str:
        """What a beam is called."""
        return "beam" if self.entries or len(self) > self.packets else "packet"

    def size(self) -> str:
        packets = f"{self.packets:,} packet{'s' * (self.packets != 1)}"
        if self.unit == "packet":
            return packets
        tables = "a table" if self.packets == 1 else "tables"
        return f"{len(self):,} beam{'s' * (len(self) != 1)} in {tables} for {packets}"

    def has_status(self, status: str) -> NDArray[np.bool_]:
        return np.asarray(self["status"] == STATUSES.index(status))

    def values(self, name: str) -> NDArray[Any]:
        """The finite values of a column. A packet with no link has no `rx_power` to count."""
        column = self[name]
        counted = np.isfinite(column)
        if name in ("rx_power", "comm_deg", "comm_el_deg"):
            counted &= ~self.has_status("no_link")
        return np.asarray(column[counted])


def _compact(column: NDArray[Any]) -> NDArray[Any]:
    """A column that never changes, as most limits, takes no room."""
    if np.array_equal(column[1:], column[:-1], equal_nan=True):
        return np.broadcast_to(column[0], column.shape)
    return column

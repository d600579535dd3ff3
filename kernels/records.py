"""The two records of a packet: what is asked of the kernel, and what it replies."""

from collections.abc import Sequence
from functools import reduce
from operator import or_
from typing import Any, NamedTuple

from .directions import Direction
from .readings import CHANNEL

STATUSES = ("ok", "relaxed", "no_link")
OK, RELAXED, NO_LINK = range(len(STATUSES))

# What a relaxed beam may miss: the keys of [limits], and the link itself. Each has a bit.
UNMET_KEYS = (
    *("rx_power", "scan_gain", "sector_power", "directions", "mismatch"),
    *("keep_out", "leakage", "link"),
)
KEEP_OUT_BIT, LEAKAGE_BIT, LINK_BIT = (1 << UNMET_KEYS.index(key) for key in UNMET_KEYS[-3:])
CEILING_BITS = KEEP_OUT_BIT | LEAKAGE_BIT

FIND_LINK: Direction = (float("nan"), 0.0)
EVERY_SCAN: Direction = (float("nan"), 0.0)  # a table

# (record's class, all its fields) -> the record, in a fifth of the time of its own constructor
as_record = tuple.__new__


class Request(NamedTuple):
    """All that decides a beam beside the configuration, so that solving it again repeats it."""

    samples: bytes
    sample_type: int
    link: Direction  # or FIND_LINK
    scan: Direction  # or EVERY_SCAN
    last_link: Direction = (0.0, 0.0)  # for an estimate that shows none
    offer: bytes = b""  # empty, or a beam in complex128: a second start for the climb
    offer_is_answer: bool = False  # or it is only to be taken inside the limits
    held: bytes = b""  # empty, or the words last sent for this scan direction, to be kept if good
    steps_stop_ns: int = 0  # the budget; 0 and -1 for no limit
    repairs_stop_ns: int = 0
    steps: int = -1
    repairs: int = -1
    holds: int = CHANNEL  # or readings through probes
    probes: bytes = b""  # the probe of each reading, as int64
    fits: int = -1  # the budget for rebuilding the channel
    number: int = 0  # how many beams were sent before this one
    estimate: Any = None  # the message that it was made from; kernels do not see it


class TableRequest(NamedTuple):
    """What a table's entries share, and for each entry what is its own."""

    shared: Request
    scans: Sequence[Direction]
    offers: Sequence[bytes]
    held: Sequence[bytes]
    counts: Sequence[tuple[int, int]] | None = None  # of steps and repairs; None for no limit

    def alone(self, entry: int) -> Request:
        """The request for that entry's direction by itself."""
        scan, offer, held = self.scans[entry], self.offers[entry], self.held[entry]
        return self.shared._replace(scan=scan, offer=offer, held=held)


class Reply(NamedTuple):
    """What is true of the words. They and their beam are left in the workspace."""

    status: int
    comm_deg: float
    comm_el_deg: float
    scan_deg: float
    scan_el_deg: float
    no_direction: bool  # the estimate had energy but showed no direction
    rx_power: float
    scan_gain: float
    power: float
    scan_phase_deg: float
    link_phase_deg: float
    unmet: int  # bits of UNMET_KEYS
    kept: bool
    sector_floor: float
    adopted: bool  # the offer gave this beam
    cut_short: bool
    steps: int
    repairs: int
    explained: float  # NaN where the channel was not rebuilt
    phases_lost: bool  # complex readings fit poorly, and their powers well
    fits: int
    last_step_ns: int  # when the last step was asked for; 0 without a time limit


def whole_table(replies: Sequence[Reply]) -> Reply:
    """The last entry's reply, with a verdict that covers them all."""
    column = dict(zip(Reply._fields, zip(*replies, strict=True), strict=True))
    return replies[-1]._replace(
        status=max(column["status"]),
        unmet=reduce(or_, column["unmet"]),
        kept=all(column["kept"]),
        adopted=any(column["adopted"]),
        cut_short=any(column["cut_short"]),
    )


def unmet_keys(bits: int) -> list[str]:
    return [key for place, key in enumerate(UNMET_KEYS) if bits >> place & 1]

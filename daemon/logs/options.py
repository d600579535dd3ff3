"""What a user can say about how a log is to be read."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Self

if TYPE_CHECKING:  # every command imports this module, and most start without NumPy
    from ...hw_profiles.front_end import FrontEnd
    from ...kernels.arrays.model import ArrayModel


@dataclass(frozen=True)
class Reading:
    """The log flags as typed, and the array that the log must fit."""

    elements: int = 16
    array: "ArrayModel | None" = None  # a trace's channel is made for it; the paper's by default
    probes: int = 0  # how many `channel.probes` lists; without any, no readings are looked for
    var: str | None = None
    axes: str | None = None
    shape: str | None = None
    format: str | None = None
    phase_unit: str | None = None
    link: str | None = None
    tx_orientation: str | None = None
    rx_orientation: str | None = None
    receivers: int | None = None
    carrier_ghz: float | None = None
    series: bool | None = None
    delay_term: str | None = None
    csv_characters: int | None = None  # no flag: a trial of other flags reads only so far

    def for_array(self, front_end: "FrontEnd") -> Self:
        return replace(
            self, elements=front_end.elements, array=front_end.array, probes=front_end.probe_count
        )

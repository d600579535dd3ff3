"""One answer of the controller for a whole sweep."""

from collections.abc import Iterable

from ...hw_profiles.registers.maps import TableMap
from ...kernels.records import STATUSES, Reply
from .beam import Beam


class BeamTable(list[Beam]):
    """A beam for each scan direction, all from one estimate."""

    def __init__(
        self,
        beams: Iterable[Beam],
        reply: Reply,
        table_map: TableMap | None,
        table_writes: list[list[bytes]] | None,
    ) -> None:
        super().__init__(beams)
        self.reply = reply  # of the table as a whole
        self.table_map = table_map
        self.table_writes = table_writes  # [half][chip select], where there is a beam memory

    @property
    def status(self) -> str:
        """`ok` only if every entry's is."""
        return STATUSES[self.reply.status]

    @property
    def first_slots(self) -> tuple[int, int] | None:
        return self.table_map.first_slots if self.table_map else None

    def weakest(self) -> Beam:
        """Of the entries with the worst status, the one that gives the link least."""
        return min(self, key=lambda beam: (-beam.reply.status, beam.reply.rx_power))


def beams_of(answer: Beam | BeamTable) -> list[Beam]:
    return answer if isinstance(answer, BeamTable) else [answer]

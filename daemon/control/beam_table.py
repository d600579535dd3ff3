"""One answer of the controller for a whole sweep."""

from collections.abc import Iterable, Sequence
from itertools import repeat
from typing import NamedTuple

from ...hw_profiles import FrontEnd
from ...hw_profiles.registers.maps import TableMap
from ...kernels.records import STATUSES, Reply, whole_table
from .beam import Beam
from .inspector import Inspector
from .sdp import SdpOutcome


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


class TableMaker(NamedTuple):
    front_end: FrontEnd
    inspector: Inspector
    table_map: TableMap | None

    def make(
        self,
        replies: list[Reply],
        answers: bytes,
        outcomes: Sequence[SdpOutcome | None],
        number: int,
    ) -> BeamTable:
        """The table with that number, from what the kernel left for its entries."""
        front_end, inspector, table_map = self
        states, size = inspector.states(answers), len(answers) // len(replies)
        codes: list[dict[str, list[int]]] = [{} for _ in replies]
        for field, by_state in zip(front_end.fields, front_end.state_codes.T, strict=True):
            for entry_codes, row in zip(codes, by_state[states].tolist(), strict=True):
                entry_codes[field] = row
        # A single beam's bytes could overwrite the memory that holds the table.
        writes: Sequence[list[bytes] | None] = [None] * len(replies)
        if (encode := front_end.write_encoder) is not None and table_map is None:
            writes = [encode(row, turn) for turn, row in enumerate(states, number * len(replies))]
        each_answer = [answers[at : at + size] for at in range(0, len(answers), size)]
        beams = map(Beam, replies, codes, writes, each_answer, repeat(inspector), outcomes)
        table_writes = table_map.encode(states) if table_map else None
        return BeamTable(beams, whole_table(replies), table_map, table_writes)


def beams_of(answer: Beam | BeamTable) -> list[Beam]:
    return answer if isinstance(answer, BeamTable) else [answer]

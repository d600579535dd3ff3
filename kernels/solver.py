"""The packet kernel with a workspace of its own: how Python gets from a request to a reply."""

from .codes.states import States
from .native import machine_code
from .packet import solve_packet
from .problem.specification import Specification
from .records import CEILING_BITS, Reply, Request, as_record
from .samples import COMPLEX64
from .workspace import new_workspace

_FALLBACK_DEG = (0, 20, -20, 40, -40, 60, -60, 80, -80)


class Solver:
    """The kernel runs without the GIL and checks no bounds: the caller checks the sizes of a
    request, and lets one thread in at a time."""

    def __init__(self, spec: Specification, table: States) -> None:
        self._solve = machine_code(solve_packet)
        self.space, answer = new_workspace(spec, table)
        # Memory views, so that a packet runs none of NumPy's code.
        self.answer = answer.view("u1").data
        self.code_rows = [row.data for row in self.space.quantiser.codes]
        self.states = self.space.quantiser.words.states
        if spec.ceilings and self.code_rows:
            self._find_fallback(spec.array.elements)

    def solve(self, request: Request) -> Reply:
        """Also leaves the beam in `answer`, and its words in `code_rows` and `states`."""
        return as_record(Reply, self._solve(self.space, request))

    def words(self) -> bytes:
        """The last words, as a request holds them."""
        if self.code_rows:
            return self.states.tobytes()
        beam = self.space.quantiser.words.beam
        return beam[:, : len(self.states)].T.astype("<f4").tobytes()

    def _find_fallback(self, elements: int) -> None:
        """Words under the ceilings, for a packet that finds none of its own in time."""
        words, fallback = self.space.quantiser.words, self.space.quantiser.fallback
        for deg in _FALLBACK_DEG:
            toward = float(deg), 0.0
            reply = self.solve(Request(bytes(8 * elements), COMPLEX64, toward, toward))
            if not reply.unmet & CEILING_BITS:
                fallback.states[:], fallback.beam[:], fallback.excess = words.states, words.beam, 0
                return

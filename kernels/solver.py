"""The packet kernel with a workspace of its own: how Python gets from a request to a reply."""

from .codes.states import States
from .native import machine_code
from .packet import solve_packet
from .problem.specification import Specification
from .records import Reply, Request, as_record
from .workspace import new_workspace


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

    def solve(self, request: Request) -> Reply:
        """Also leaves the beam in `answer`, and its words in `code_rows` and `states`."""
        return as_record(Reply, self._solve(self.space, request))

"""The packet kernel with a workspace of its own: how Python gets from a request to a reply."""

import struct
from collections.abc import Iterator, Sequence
from itertools import accumulate, product
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .arrays.model import ArrayModel
from .budget import NO_LIMIT
from .codes.states import States
from .directions import Direction
from .native import machine_code
from .packet import solve_packet
from .probes.rebuild import new_rebuilder, rebuild_channel
from .problem.specification import Specification
from .readings import Rebuilding
from .records import CEILING_BITS, Reply, Request, TableRequest, as_record
from .samples import COMPLEX64
from .sweep import new_sweep
from .workspace import Workspace, new_workspace

_FALLBACK_DEG = (0, 20, -20, 40, -40, 60, -60, 80, -80)
_FALLBACK_EL_DEG = (0, 40, -40)
_MOST_FALLBACK_CHANNELS, _FALLBACK_WORK = 256, 2**18  # the work is in channels × elements²
_WORD_FORMATS = {int: "q", float: "d", bool: "?7x"}
_STORED_REPLY = struct.Struct(
    "<" + "".join(_WORD_FORMATS[k] for k in Reply.__annotations__.values())
)


def compile_every_stage() -> None:
    """So that no later solver has to, whatever its specification."""
    machine_code(solve_packet)
    machine_code(rebuild_channel)


class Solver:
    """The kernel runs without the GIL and checks no bounds: the caller checks the sizes of a
    request, and lets one thread in at a time."""

    def __init__(self, spec: Specification, table: States) -> None:
        self._solve = machine_code(solve_packet)
        self.space, answer = new_workspace(spec, table)
        self._answer = answer
        self._scans: Sequence[Direction] | None = None
        if spec.rebuilding is not None:
            self._rebuild_first(spec.rebuilding, spec.array)
        # Memory views, so that a packet runs none of NumPy's code.
        self.answer = answer.view("u1").data
        self.code_rows = [row.data for row in self.space.quantiser.codes]
        self.states = self.space.quantiser.words.states
        if spec.ceilings and self.code_rows:
            self._find_fallback(spec.array)

    def solve(self, request: Request) -> Reply:
        """Also leaves the beam in `answer`, and its words in `code_rows` and `states`."""
        return as_record(Reply, self._solve(self.space, request))

    def solve_table(self, request: TableRequest) -> tuple[list[Reply], bytes]:
        """Each entry's reply, and their answers end to end."""
        if request.scans is not self._scans:
            self.lay_out_table(request.scans)
        sweep, shared = self.space.sweep, request.shared
        sweep.counts[:] = request.counts or NO_LIMIT
        offer, held = (
            _joined(request.offers, sweep.offer_edges),
            _joined(request.held, sweep.held_edges),
        )
        self._solve(self.space, shared._replace(offer=offer, held=held))
        replies = [as_record(Reply, each) for each in _STORED_REPLY.iter_unpack(sweep.replies.data)]
        return replies, sweep.answers.tobytes()

    def lay_out_table(self, scans: Sequence[Direction]) -> None:
        self.space.sweep = new_sweep(list(scans), self._answer, len(self.states))
        self._scans = scans

    def words(self) -> bytes:
        """The last words, as a request holds them."""
        if self.code_rows:
            return self.states.tobytes()
        return self._as_held(self.space.quantiser.words.beam).tobytes()

    def table_words(self) -> list[bytes]:
        """The same for each entry of the last table."""
        sweep = self.space.sweep
        if self.code_rows:
            rows: NDArray[Any] = sweep.answers.view(self._answer.dtype)["states"][
                :, 0, : len(self.states)
            ]
        else:
            rows = self._as_held(sweep.word_beams)
        return [row.tobytes() for row in rows]

    def _as_held(self, planes: NDArray[np.float64]) -> NDArray[np.float32]:
        return planes[..., : len(self.states)].swapaxes(-1, -2).astype("<f4")

    def _rebuild_first(self, keys: Rebuilding, array: ArrayModel) -> None:
        """Rebuilding is a compiled call of its own, so that a solver without it compiles less."""
        space, solve, rebuild = self.space, self._solve, machine_code(rebuild_channel)
        rebuilder = new_rebuilder(keys, array, space.aperture, space.channel, space.budget)

        def rebuild_and_solve(space: Workspace, request: Request) -> tuple[Any, ...]:
            rebuild(rebuilder, request)
            return solve(space, request)

        self._solve = rebuild_and_solve

    def _find_fallback(self, array: ArrayModel) -> None:
        """Words under the ceilings, for a packet that finds none of its own in time."""
        words, fallback = self.space.quantiser.words, self.space.quantiser.fallback
        for request in _fallback_requests(array):
            if not self.solve(request).unmet & CEILING_BITS:
                fallback.states[:], fallback.beam[:], fallback.excess = words.states, words.beam, 0
                return


def _fallback_requests(array: ArrayModel) -> Iterator[Request]:
    """Plain lobes first. Coarse codes meet a ceiling only by luck, so random channels follow."""
    elevations = _FALLBACK_EL_DEG if array.resolves_elevation else (0,)
    lobes = [(float(az), float(el)) for el, az in product(elevations, _FALLBACK_DEG)]
    for toward in lobes:
        yield Request(bytes(8 * array.elements), COMPLEX64, toward, toward)
    random = np.random.RandomState(0)  # NumPy never changes its stream, and recordings must verify
    for _ in range(min(_FALLBACK_WORK // array.elements**2, _MOST_FALLBACK_CHANNELS)):
        h = random.standard_normal(2 * array.elements).astype("<f4")
        link, scan = (lobes[index] for index in random.randint(len(lobes), size=2))
        yield Request(h.tobytes(), COMPLEX64, link, scan)


def _joined(parts: Sequence[bytes], edges: NDArray[np.int64]) -> bytes:
    """Notes in `edges` where each part ends."""
    joined = b"".join(parts)
    edges[1:] = list(accumulate(map(len, parts))) if joined else 0
    return joined

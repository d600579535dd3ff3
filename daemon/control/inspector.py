"""What there is to say of finished beams beyond what a packet computes."""

import threading
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ...kernels.arrays.model import Complexes
from ...kernels.codes.states import States
from ...kernels.native import machine_code
from ...kernels.packet import measure_patterns
from ...kernels.problem.specification import Specification
from ...kernels.vectors import from_planes, to_planes
from ...kernels.workspace import Workspace, answer_layout, new_workspace


class Inspector:
    """Has its own memory, so that a beam can be examined while the next one is computed."""

    def __init__(self, spec: Specification, table: States) -> None:
        self.spec, self._table = spec, table
        self._layout = answer_layout(spec.array.elements)
        self._measure = machine_code(measure_patterns)
        self._lock = threading.Lock()

    @cached_property
    def _space(self) -> Workspace:
        return new_workspace(self.spec, self._table)[0]

    def weights(self, answers: bytes, which: str) -> Complexes:
        """The `ideal` or the `sent` beam of each of a run of answers."""
        return from_planes(np.frombuffer(answers, self._layout)[which], self.spec.array.elements)

    def unrounded(self, answers: bytes) -> Complexes:
        """The `ideal` beams at unit norm, which a search in a box does not leave them at."""
        beams = self.weights(answers, "ideal")
        if self.spec.per_element:
            beams /= np.linalg.norm(beams, axis=-1, keepdims=True).clip(1e-300)
        return beams

    def states(self, answers: bytes) -> NDArray[np.int64]:
        """[answer, element]"""
        return np.frombuffer(answers, self._layout)["states"][:, : self.spec.array.elements]

    def pattern_measures(
        self, beams: Complexes, links: ArrayLike, scans: ArrayLike
    ) -> NDArray[np.float64]:
        """[beam, (sector_power, mismatch)], from each beam's two directions."""
        out = np.empty((len(beams), 2))
        links, scans = (np.array(each, np.float64).reshape(out.shape) for each in (links, scans))
        with self._lock:
            self._measure(self._space, to_planes(beams), links, scans, out)
        return out

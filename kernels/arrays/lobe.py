"""A sub-beam as the kernels hold it, whatever the array."""

from ..native import Reals, Struct
from ..vectors import Vector, to_reals, zeros
from .model import SubBeam


class Lobe(Struct):
    """A sub-beam, and its part of the desired pattern."""

    taper: Reals
    model: Reals
    half_width: float
    share: float  # ρ or 1 − ρ
    az_deg: float = 0.0
    el_deg: float = 0.0
    row: Vector  # a, toward that direction
    beam: Vector


def new_lobe(shape: SubBeam, share: float) -> Lobe:
    return Lobe(
        taper=to_reals(shape.taper),
        model=to_reals(shape.model),
        half_width=shape.half_width,
        share=share,
        beam=zeros(2, len(shape.taper)),
        row=zeros(2, len(shape.taper)),
    )

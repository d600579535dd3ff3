"""An array model as plain values, as `status` gives it."""

from typing import Any

from ..kernels.arrays.line.model import LineArray
from ..kernels.arrays.model import ArrayModel


def array_to_plain(array: ArrayModel) -> dict[str, Any]:
    assert isinstance(array, LineArray)
    return {"elements": array.elements, "spacing": array.spacing, "mirror": array.mirror}


def array_from_plain(plain: dict[str, Any]) -> ArrayModel:
    mirror = plain.get("mirror", False)  # an older daemon does not say
    return LineArray(elements=plain["elements"], spacing=plain["spacing"], mirror=mirror)

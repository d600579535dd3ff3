"""Recent times as `status` gives them."""

from array import array

import numpy as np

_QUANTILES = {"p50": 0.5, "p99": 0.99, "p999": 0.999, "max": 1.0}


def percentiles(recent_us: "array[float]", sum_us: float) -> dict[str, float | None]:
    ordered = np.sort(np.frombuffer(recent_us, np.float32))
    return {"beams": len(ordered), "sum": sum_us} | {
        name: round(float(ordered[round(share * (len(ordered) - 1))]), 3) if len(ordered) else None
        for name, share in _QUANTILES.items()
    }

"""A general-purpose optimiser, to show whether a climb had further to go."""

import numpy as np
from scipy.optimize import minimize


def local_optimum(scene, objective, limits, start):
    """Where SLSQP, run until it stops, takes a beam."""

    def unit(parts):
        return parts.view(complex) / np.linalg.norm(parts)

    def slack(parts):
        return [scene.worst_share({name: bound}, unit(parts)) - 1 for name, bound in limits.items()]

    result = minimize(
        lambda parts: -scene.merit(objective, unit(parts)) / scene.merit(objective, start),
        start.view(float),
        method="SLSQP",
        constraints={"type": "ineq", "fun": slack},
        options={"maxiter": 1000, "ftol": 1e-8},
    )
    assert result.success, result.message
    return unit(result.x)

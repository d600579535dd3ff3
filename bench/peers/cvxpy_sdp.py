"""The paper's SDP-ILS as one would write it in CVXPY: the lifted primal, solved by SCS."""

import cvxpy as cp
import numpy as np


def mismatch_form(scene, beam):
    rows = scene.weights[:, None] * scene.pattern_rows
    wanted = scene.weights * scene.desired * np.exp(1j * np.angle(scene.pattern_rows @ beam))
    along = rows.conj().T @ wanted / np.linalg.norm(wanted)
    return (rows.conj().T @ rows - np.outer(along, along.conj())) / len(rows)


def sdp_round(scene, objective, limits, beam):
    """The relaxation's value and leading eigenvector, for the pattern phases of `beam`."""
    lifted = cp.Variable((scene.elements, scene.elements), hermitian=True)

    def value(name):
        if name == "mismatch":
            return cp.real(cp.trace(mismatch_form(scene, beam) @ lifted))
        return cp.real(cp.trace(scene.rows[name].conj().T @ scene.rows[name] @ lifted))

    constraints = [lifted >> 0, cp.real(cp.trace(lifted)) == 1]
    for name, bound in limits.items():
        constraints.append(value(name) <= bound if name == "mismatch" else value(name) >= bound)
    sense = cp.Minimize if objective == "mismatch" else cp.Maximize
    problem = cp.Problem(sense(value(objective)), constraints)
    problem.solve(solver=cp.SCS)
    if problem.status != cp.OPTIMAL:
        raise ArithmeticError(problem.status)
    return problem.value, np.linalg.eigh(lifted.value)[1][:, -1]


def sdp_ils(scene, objective, limits, start, rounds=5):
    beam = start
    for _ in range(rounds):
        _, beam = sdp_round(scene, objective, limits, beam)
    return beam

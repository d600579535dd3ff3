"""Single kernels, called as plain Python and judged by NumPy and CVXPY."""

import cvxpy
import numpy as np
import pytest

from support.beams import gaussian
from support.plain import plain

vectors, budget = plain("vectors"), plain("budget")
to_planes, from_planes, zeros = vectors.to_planes, vectors.from_planes, vectors.zeros


@pytest.mark.parametrize(("rows", "elements"), [(1, 2), (9, 16), (8, 21)])
def test_project_and_combine_are_a_matrix_and_its_adjoint(rows, elements):
    random = np.random.default_rng(rows)
    matrix, beam = gaussian(random, rows + 1, elements), gaussian(random, elements)
    fields, back = zeros(2, rows) + 7, zeros(2, elements)
    energy = vectors.project(to_planes(matrix), 1, rows, fields, to_planes(beam))
    np.testing.assert_allclose(fields, to_planes(matrix[1:] @ beam))
    assert energy == pytest.approx(np.linalg.norm(matrix[1:] @ beam) ** 2)
    vectors.combine(to_planes(matrix), 1, rows, fields, 0.5, back)
    expected = matrix[1:].conj().T @ matrix[1:] @ beam / 2
    np.testing.assert_allclose(from_planes(back, elements), expected)


def test_steering_does_not_drift_along_a_long_array():
    out = zeros(2, 1024)
    vectors.steer(2.9, 3.0, out)
    np.testing.assert_allclose(from_planes(out, 1024), 3 * np.exp(2.9j * np.arange(1024)), 1e-11)


@pytest.mark.parametrize("rows", [1, 32, 33, 100])
def test_a_channel_keeps_its_gram_matrix_less_the_missing_rows(rows):
    module, h = plain("problem.channel"), gaussian(np.random.default_rng(rows), rows + 1, 11)
    h[0, 3] = np.nan
    channel = module.new_channel(
        11, zeros(32, 2, 24), zeros(11, 2, 24), vectors.to_reals(np.ones(11))
    )
    module.read_estimate(channel, h.astype("<c8").tobytes(), plain("samples").COMPLEX64)
    kept = from_planes(channel.rows[: channel.count], 11)
    np.testing.assert_allclose(kept.conj().T @ kept, h[1:].conj().T @ h[1:], atol=1e-4)
    assert channel.count == (rows if rows <= 32 else 11)


@pytest.mark.parametrize("seed", range(8))
def test_a_step_on_the_ball_is_the_optimum_that_cvxpy_finds(seed):
    module, random, count = plain("search.ball"), np.random.default_rng(seed), 1 + seed % 4
    tangents = gaussian(random, count + 1, 10)
    inside = tangents[1:].sum(axis=0) / np.linalg.norm(tangents[1:].sum(axis=0))
    floors = 0.8 * (tangents[1:].conj() @ inside).real
    ball, out = module.new_ball(count + 1, 10), zeros(2, 10)
    ball.tangents[:], ball.floors[1 : count + 1] = to_planes(tangents), floors
    assert module.solve_ball(ball, count, True, out)

    beam = cvxpy.Variable(10, complex=True)
    heights = cvxpy.real(tangents.conj() @ beam)
    peer = cvxpy.Problem(cvxpy.Maximize(heights[0]), [cvxpy.norm(beam) <= 1, heights[1:] >= floors])
    assert ball.heights[0] == pytest.approx(peer.solve(), rel=1e-5)
    np.testing.assert_allclose(from_planes(out, 10), beam.value, atol=1e-3)


def test_a_budget_grants_its_count_and_what_it_owes():
    counted = budget.new_budget(repairs_owed=3)
    budget.open_account(counted.steps, 0, 2)
    budget.open_account(counted.repairs, 1, budget.NO_LIMIT)  # a time long past
    assert [budget.take_step(counted) for _ in range(4)] == [True, True, False, False]
    assert [budget.take_repair(counted) for _ in range(5)] == [True] * 3 + [False] * 2
    assert (counted.steps.taken, counted.repairs.taken) == (2, 3)


@pytest.mark.parametrize(("elements", "pairs"), [(3, [1, 2]), (16, [11, 14]), (21, [8, 17])])
def test_a_fan_acts_as_its_rows_written_out(elements, pairs):
    module, random = plain("fan"), np.random.default_rng(0)
    offsets = np.exp(1j * random.normal(size=(max(pairs), elements)))
    fan, beam = module.new_fan(offsets, pairs), gaussian(random, elements)
    fan.centres[:] = to_planes(centres := gaussian(random, 2, elements))
    rows, fields, out = module.fan_rows(fan), zeros(2, fan.starts[-1]), zeros(2, elements)
    np.testing.assert_allclose(rows[fan.starts[1]], centres[1] * offsets[0])
    for lobe in range(2):
        module.project_lobe(fan, lobe, fields, to_planes(beam))
    np.testing.assert_allclose(from_planes(fields, len(rows)), rows @ beam)

    used = np.concatenate([np.arange(-(-n // 8) * 8) < n for n in np.repeat(pairs, 2)])
    pulls = gaussian(random, len(rows)) * used
    module.combine_lobes(fan, to_planes(pulls), 0.5, out)
    np.testing.assert_allclose(from_planes(out, elements), 0.5 * pulls @ rows.conj())

"""The kernels as plain Python: they check their bounds, and agree with the machine code."""

import json
import os
import subprocess
import sys

import numpy as np
import pytest

from jcasd.kernels.native import Matrix, Reals, machine_code
from jcasd.kernels.native import compiled as form
from support.plain import plain

PACKETS = """
import json, sys
import numpy as np
from jcasd.daemon import Controller, load_config
from jcasd.daemon.logs.simulate import paper_channel

beams = []
for problem, settings in json.loads(sys.argv[1]):
    controller = Controller(load_config(None, problem, settings))
    array = controller.front_end.array
    few, many = (paper_channel(2, array=array, receivers=rows, seed=rows) for rows in (3, 40))
    for h in (few[0], many[1].astype(complex), np.zeros(array.elements), few[1] * np.nan):
        beam = controller.step(h)
        assert {type(field) for field in beam.reply} <= {int, float, bool}, "a message needs them"
        figures = beam.comm_deg, beam.rx_power, beam.scan_gain, beam.sector_power, beam.mismatch
        beams.append((beam.status, beam.codes, figures))
print(json.dumps({"beams": beams, "compiler": "numba" in sys.modules}))
"""
KEEP_OUT = [{"from_deg": 35, "to_deg": 50, "max_db": -25}]
CASES = [
    *((problem, {}) for problem in ("M1", "M2", "P2", "P3", "P5", "P6", "P8")),
    ("P5", {"front_end.profile": "phase5"}),
    ("P7", {"front_end.profile": "ideal9", "limits.directions": [{"deg": 40, "scan_gain": 2}]}),
    ("P5", {"beam.pattern_weights": [{"from_deg": 30, "to_deg": 50, "weight": 2}]}),
    ("P5", {"limits.keep_out": KEEP_OUT, "beam.hold_phase": "scan"}),
    ("P7", {"limits.keep_out": KEEP_OUT, "front_end.power": "per_element"}),
    ("P1", {"front_end.power": "per_element", "beam.keep_within_db": 3, "beam.scan_deg": -20}),
]


def test_whole_packets_agree_with_the_machine_code():
    slow, fast = (
        json.loads(
            subprocess.check_output(
                [sys.executable, "-c", PACKETS, json.dumps(CASES)],
                env=os.environ | {"NUMBA_DISABLE_JIT": disabled},
            )
        )
        for disabled in "10"
    )
    assert (slow["compiler"], fast["compiler"]) == (False, True)
    assert len(slow["beams"]) == 4 * len(CASES)
    for ours, theirs in zip(slow["beams"], fast["beams"], strict=True):
        assert ours[0] == theirs[0]
        # Without a channel the problem is symmetric, and the last bit chooses among equals.
        if ours[0] != "no_link":
            assert ours[1] == theirs[1]
            assert ours[2] == pytest.approx(theirs[2], rel=1e-5)


def every_operation(form):
    load, store, spread, load_pairs = form.load, form.store, form.spread, form.load_pairs
    real, imag, conj, power, root = form.real, form.imag, form.conj, form.power, form.root
    smaller, larger, total, largest = form.smaller, form.larger, form.total, form.largest

    def operate(vector: Matrix, reals: Reals, data: bytes, out: Matrix):
        z, x = load(vector, 3), load(reals, 1)
        store(out, 0, (z * conj(z + 1j) - spread(2 - 1j)) / x)
        store(out, 8, load_pairs(view_bytes(data, np.int16), 1, 5) * larger(real(z), imag(z)))
        return total(add_product(z, root(power(z)), 2 - 3j)), largest(smaller(x, x * x))

    view_bytes, add_product = form.view_bytes, form.add_product
    return operate


def test_each_operation_on_lanes_agrees_with_the_machine_code():
    random = np.random.default_rng(0)
    given = random.normal(size=(2, 16)), random.normal(size=9), np.arange(12, dtype="<i2").tobytes()
    slow, fast = np.zeros((2, 2, 16))
    expected = every_operation(plain("native.plain"))(*given, slow)
    assert machine_code(every_operation(form))(*given, fast) == pytest.approx(expected)
    np.testing.assert_allclose(fast, slow, rtol=1e-13)
    assert slow[0, 8:13].all() and not slow[:, 13:].any()


@pytest.mark.parametrize("at", [-1, 9, 16])
def test_lanes_outside_an_array_are_an_error(at):
    native = plain("native")
    with pytest.raises(IndexError):
        native.load(np.zeros((2, 16)), at)
    with pytest.raises(IndexError):
        native.store(np.zeros(16), at, native.spread(1.0))

import contextlib
import time
from types import SimpleNamespace

import pytest

from jcasd.daemon.config.schema import RefinerConfig
from jcasd.daemon.control.estimate import Estimate
from jcasd.daemon.refiner.thread import Refiner
from support.beams import controller, multipath, scene_of
from support.daemons import COMPILE_S, wait_for


@contextlib.contextmanager
def started():
    refiner = Refiner(RefinerConfig(core_share=1))
    refiner.start()
    yield refiner
    assert refiner.stop(20)


def send(refiner, control, h):
    request = control.request_for(Estimate(0, h.shape, h.tobytes(), "complex128"))
    beam = control.answer(request)
    refiner.post(control, request, beam)
    return beam


def refine(refiner, control, h):
    solved = refiner.report()["solved"]
    send(refiner, control, h)
    wait_for(lambda: refiner.report()["solved"] > solved, COMPILE_S)


def test_a_refinement_rescues_a_short_climb():
    control, h = controller(beam__max_steps=0, beam__scan_deg=[-18]), multipath(0)
    before = control.step(h)
    with started() as refiner:
        refine(refiner, control, h)
        after = send(refiner, control, h)
    report = refiner.report()
    assert after.adopted
    assert report["adopted"] == 1
    assert after.rx_power > 1.1 * before.rx_power
    assert report["gap"] == pytest.approx(1 - before.rx_power / after.rx_power, abs=0.01)
    assert not report["gap_is_bound"]


def test_the_gap_is_a_bound_without_a_mismatch_term():
    with started() as refiner:
        refine(refiner, controller(limits__mismatch=False), multipath(0))
    assert refiner.report()["gap_is_bound"]
    assert 0 <= refiner.report()["gap"] < 1e-3


@pytest.mark.parametrize("problem", ["P5", "P6", "P7"])
def test_a_stale_offer_never_makes_a_beam_worse(problem):
    on, off = (controller(problem, beam__scan_deg=[-18]) for _ in range(2))
    objective = on.config.beam.objective
    with started() as refiner:
        refine(refiner, on, multipath(0))
    for seed in range(40):
        h = multipath(seed // 2, 40 * (seed % 2))
        helped, alone = on.step(h), off.step(h)
        scene = scene_of(on, h, alone)
        assert helped.status == alone.status
        assert (
            scene.merit(objective, helped.w_ideal) >= scene.merit(objective, alone.w_ideal) - 1e-9
        )


def test_it_rests_while_the_channel_is_unchanged():
    control, h = controller(beam__scan_deg=[-18]), multipath(0)
    with started() as refiner:
        refine(refiner, control, h)
        for turn in range(10):
            send(refiner, control, h * 3j**turn)
            time.sleep(0.03)
        assert refiner.report()["solved"] == 1
        refine(refiner, control, multipath(1))


def test_an_error_is_logged_and_counted_and_the_work_goes_on(caplog):
    control, h = controller(), multipath(0)
    with started() as refiner:
        refiner.post(control, SimpleNamespace(), control.step(h))
        wait_for(lambda: refiner.report()["errors"] == 1)
        refine(refiner, control, h)
    assert "no attribute 'samples'" in caplog.text

import numpy as np

from jcasd.daemon.recording.playback import play
from jcasd.daemon.recording.reader import Recording
from jcasd.daemon.recording.recorder import Recorder
from jcasd.daemon.service.messages import BeamMessage, Estimate, encode
from support.beams import controller, multipath


def test_a_cut_at_any_step_comes_back_whether_the_offer_won_or_lost(tmp_path):
    # On phase-only hardware, the search for words goes on after the offer has had its steps.
    path = tmp_path / "flight.jcasd"
    control = controller(None, "phase16", record__path=path, beam__scan_deg=[-18])
    recorder, outcomes = Recorder(control.config, control.front_end), set()
    for seed in range(12):
        h = multipath(seed)
        nearby = control.step(h + 0.02 * multipath(seed + 100))
        control.offers = {-18: nearby.w_ideal.tobytes()}
        for steps in range(32):
            estimate = Estimate(steps, h.shape, h.astype(np.complex128).tobytes(), "complex128")
            beam = control.step_samples(estimate.h, estimate.dtype, steps=steps)
            fields = beam.comm_deg, beam.scan_deg, beam.codes, beam.status, 0.0, 0.0, 0.0, False
            frame = encode(BeamMessage(steps, *fields, beam.cut_short))
            recorder.add(estimate, frame, beam, control)
            outcomes.add((beam.adopted, beam.cut_short))
    assert recorder.stop(20)
    assert {(True, True), (False, True)} <= outcomes
    assert [one.difference for one in play(Recording(path))] == [None] * 12 * 32

import numpy as np

from jcasd.daemon.control.estimate import Estimate
from jcasd.daemon.recording.reader import Recording
from jcasd.daemon.recording.recorder import Recorder
from jcasd.daemon.replay.playback import play
from jcasd.daemon.wire.messages import BeamMessage, beam_message, encode
from support.beams import controller, multipath


def test_a_cut_at_any_step_comes_back_whether_the_offer_won_or_lost(tmp_path):
    # On phase-only hardware, the search for words goes on after the offer has had its steps.
    path = tmp_path / "flight.jcasd"
    control = controller(None, "phase16", record__path=path, beam__scan_deg=[-18])
    recorder, outcomes = Recorder(control.config, control.front_end), set()
    for seed in range(12):
        h = multipath(seed)
        nearby = control.step(h + 0.02 * multipath(seed + 100))
        control.offers = {(-18, 0): nearby.w_ideal.tobytes()}
        for steps in range(32):
            estimate = Estimate(steps, h.shape, h.astype(np.complex128).tobytes(), "complex128")
            request = control.request_for(estimate, steps=steps)
            beam = control.answer(request)
            fields = beam.comm_deg, beam.scan_deg, beam.codes, beam.status, 0.0, 0.0, 0.0, False
            frame = encode(BeamMessage(steps, *fields, beam.cut_short))
            recorder.add(request, beam.reply, frame)
            outcomes.add((beam.adopted, beam.cut_short))
    assert recorder.stop(20)
    assert {(True, True), (False, True)} <= outcomes
    assert [one.difference for one in play(Recording(path))] == [None] * 12 * 32


def test_mending_stops_at_the_deadline_and_the_cut_comes_back(tmp_path):
    further = [{"deg": deg, "scan_gain": 0.27} for deg in np.linspace(-70, 70, 16).tolist()]
    path = tmp_path / "flight.jcasd"
    control = controller(None, "ula64", record__path=path, limits__directions=further)
    recorder, repairs = Recorder(control.config, control.front_end), []
    for seed in range(24):
        h = multipath(seed, elements=64).astype("<c8")
        estimate = Estimate(seed, h.shape, h.tobytes(), scan_deg=-18.0)
        unhurried = control.request_for(estimate)
        for request in (unhurried, unhurried._replace(repairs_stop_ns=1)):  # a time long past
            beam = control.answer(request._replace(number=control.beams_sent))
            frame = encode(beam_message(estimate, beam, 0, 0.0))
            recorder.add(request._replace(number=control.beams_sent - 1), beam.reply, frame)
            repairs.append(beam.reply.repairs)
    assert recorder.stop(20)
    assert max(repairs[1::2]) == 2 < max(repairs[::2])
    assert [one.difference for one in play(Recording(path))] == [None] * 48

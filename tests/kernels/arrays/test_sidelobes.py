import numpy as np
import pytest

from jcasd.daemon import InputError
from peers.reference import response
from support.beams import controller, multipath


def sidelobe_db(beam):
    """The highest point past the first null of a beam that points at broadside."""
    pattern = np.abs(response(np.linspace(0, 90, 9001), len(beam)) @ beam)
    null = np.argmax(np.diff(pattern) > 0)
    return 20 * np.log10(pattern[null:].max() / pattern[0])


@pytest.mark.parametrize(("elements", "ceiling"), [(8, -25), (16, -20), (16, -65), (33, -35)])
def test_both_sub_beams_are_under_the_ceiling(elements, ceiling):
    control = controller("P1", f"ideal{elements}", beam__sidelobe_db=ceiling)
    beam = control.step(multipath(0, elements=elements), comm_deg=0, scan_deg=0)
    assert ceiling - 1 < sidelobe_db(beam.w_comm) <= ceiling
    assert sidelobe_db(beam.w_scan) <= ceiling


def test_the_desired_pattern_follows_the_sub_beams():
    control = controller("unconstrained", beam__rho=1, beam__sidelobe_db=-50)
    assert control.step(multipath(0)).mismatch < 1e-3


def test_replay_reports_the_sidelobe_that_the_words_make():
    control = controller("unconstrained", "ula16", beam__rho=1, beam__sidelobe_db=-60)
    beam = control.step(multipath(0), comm_deg=0, scan_deg=0)
    reported = control.columns([beam])["peak_sidelobe_db"][0]
    assert reported == pytest.approx(sidelobe_db(beam.w), abs=0.5)
    assert reported > -55


def test_a_ceiling_that_cannot_be_met_is_refused():
    with pytest.raises(InputError, match=r"beam\.sidelobe_db.*-60 dB cannot be met by 4 elements"):
        controller(None, "ideal4", beam__sidelobe_db=-60)

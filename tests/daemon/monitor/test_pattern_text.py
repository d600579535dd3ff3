import pytest

from jcasd.daemon.monitor.pattern_text import pattern_lines
from support.daemons import one_path


@pytest.mark.parametrize("deg", [-50, 20])
def test_the_tallest_bar_stands_over_the_link(deg):
    w = one_path(deg).conj() / 4
    link = {"comm_deg": deg, "scan_deg": 70, "w_real": w.real, "w_imag": w.imag}
    lines = pattern_lines({"link": link, "front_end": {"elements": len(w), "spacing": 0.5}}, 80, 12)
    top, marks, ticks = lines[0], lines[-3], lines[-2]
    assert len(lines) == 12 and max(map(len, lines)) <= 80
    assert top.startswith("+12 dB") and top[marks.index("L")] == "█"
    assert abs(top.index("█") - marks.index("L")) <= 2
    assert (marks.index("L") < ticks.index(" 0°")) == (deg < 0)

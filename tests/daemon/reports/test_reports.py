"""The parts of a report that a run of the command does not show."""

import io
from contextlib import ExitStack
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

from jcasd.daemon.config.schema import Config
from jcasd.daemon.replay.answers import Batch
from jcasd.daemon.reports.comparison import contender, write_table
from jcasd.daemon.reports.comparison_plot import draw_comparison
from jcasd.daemon.reports.output import replacing
from jcasd.daemon.reports.patterns import ANGLES_DEG, PatternHistory
from jcasd.daemon.reports.replay_plot import draw_replay
from jcasd.daemon.reports.results import Results
from jcasd.daemon.reports.summary import share, summary_lines
from jcasd.daemon.reports.tally import MEASURES, Tally
from jcasd.hw_profiles import load_front_end
from jcasd.hw_profiles.reading.errors import InputError

SPEC = SimpleNamespace(per_element=False)
CONTROLLER = SimpleNamespace(config=Config(), spec=SPEC, front_end=load_front_end("ula16"))


def beams_toward(deg, status="ok"):
    deg = np.asarray(deg, float)
    columns = dict.fromkeys((*MEASURES, "solve_us"), np.ones(len(deg)))
    columns |= {"seq": np.arange(len(deg)), "status": np.full(len(deg), status)}
    columns |= {"unmet": np.full(len(deg), ""), "power": np.ones(len(deg))}
    w = np.exp(-1j * np.pi * np.outer(np.sin(np.radians(deg)), np.arange(16))) / 4
    return Batch(CONTROLLER, columns | {"comm_deg": deg, "scan_deg": deg, "w": w})


def test_one_stray_beam_in_a_long_log_shows_at_its_time_and_angle():
    deg = np.full(5000, 30)
    deg[1234] = -45
    history = PatternHistory()
    for start in range(0, 5000, 700):
        history.add(beams_toward(deg[start : start + 700]))
    assert len(history.gains) <= 512
    np.testing.assert_allclose(history.gains[:, ANGLES_DEG == 30], 16, rtol=1e-4)
    lit = history.gains[:, ANGLES_DEG == -45] > 15.9
    assert np.flatnonzero(lit).tolist() == [1234 // history.span]


def test_the_narrow_lobe_of_a_large_array_does_not_fall_between_angles():
    controller = SimpleNamespace(spec=SPEC, front_end=load_front_end("ideal1024"))
    w = np.exp(-1j * np.pi * np.sin(np.radians(10.2)) * np.arange(1024)) / 32
    history = PatternHistory()
    history.add(Batch(controller, {"w": w[None]}))
    assert history.last.max() > 0.9 * 1024 and ANGLES_DEG[history.last.argmax()] == 10


def test_a_share_is_0_or_100_only_if_it_is_exactly_so():
    shares = [share(count, 100_000) for count in (0, 1, 50_000, 99_999, 100_000)]
    assert shares == ["0.0%", "0.1%", "50.0%", "99.9%", "100.0%"]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("status", ["ok", "no_link"])
def test_a_single_packet_and_an_odd_name_are_reported_as_they_are(status):
    tally, history, name = Tally(), PatternHistory(), r"=cost $\frac{$ 測定"
    for sink in (tally, history):
        sink.add(beams_toward([10], status))
    assert f"{status} 100.0% (1)" in "\n".join(summary_lines(tally))
    page, comparison, table = io.BytesIO(), io.BytesIO(), io.BytesIO()
    draw_replay(page, Path("a.svg"), name, tally, history)
    draw_comparison(comparison, Path("a.svg"), "log", [contender(name, tally)])
    write_table(table, [contender(name, tally)])
    assert name in page.getvalue().decode() and name in comparison.getvalue().decode()
    assert table.getvalue().decode().splitlines()[1].startswith(f"'{name},")


def test_a_file_is_replaced_whole_or_not_at_all(tmp_path):
    path = tmp_path / "a.npz"
    path.write_text("earlier")
    path.chmod(0o600)
    with pytest.raises(InputError, match="No space left"), replacing(path) as file:
        file.write(b"half")
        raise OSError(28, "No space left on device")
    assert path.read_text() == "earlier"
    with replacing(path) as file:
        file.write(b"later")
    assert path.read_text() == "later" and path.stat().st_mode & 0o777 == 0o600
    assert list(tmp_path.iterdir()) == [path]


def test_results_of_two_front_ends_are_not_mixed(tmp_path):
    with ExitStack() as opened:
        results = Results(tmp_path / "a.npz", opened)
        results.add({"code_phase": np.zeros((3, 16), int)})
        with pytest.raises(InputError, match="the front end changes after 3 packets"):
            results.add({"code_i": np.zeros((3, 16), int)})

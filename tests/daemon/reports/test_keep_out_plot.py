from itertools import combinations

from matplotlib.figure import Figure

from jcasd.daemon.config.schema import KeepOut
from jcasd.daemon.reports.keep_out_plot import draw_keep_outs

LOW, HIGH = KeepOut(40, 50, -15, -5, 5), KeepOut(40, 50, -20, 10, 20)
EDGE = KeepOut(88, 90, -25)


def labels(history):
    figure = Figure(figsize=(8, 3), layout="constrained")
    axes = figure.subplots()
    axes.set(xlim=(-0.5, 999.5), ylim=(-90, 90))
    draw_keep_outs(axes, history, 1000)
    figure.draw_without_rendering()
    places = [text.get_window_extent() for text in axes.texts]
    assert all(axes.bbox.contains(*corner) for place in places for corner in place.corners())
    assert not any(one.overlaps(other) for one, other in combinations(places, 2))
    return [text.get_text() for text in axes.texts]


def test_a_label_is_as_long_as_its_keep_out_held():
    history = [(0, (LOW,)), (10, (HIGH,)), (100, (LOW,)), (300, (HIGH,))]
    assert labels(history) == [
        "−20 dB",
        "keep-out, −15 dB",
        "keep-out, −20 dB from 40° to 50° at elevations of 10° to 20°",
    ]


def test_labels_stay_apart_and_outlast_a_retune_of_another_keep_out():
    assert len(labels([(0, (LOW, HIGH)), (500, (LOW, HIGH, EDGE))])) == 3

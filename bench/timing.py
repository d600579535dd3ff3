"""Workloads, and a stopwatch that gives its rivals turns."""

import itertools
import time

import numpy as np

from jcasd.daemon import Controller, load_config
from jcasd.daemon.logs.simulate import paper_channel


def controller(problem=None, profile="ula16", *settings):
    return Controller(load_config(None, problem, [f"front_end.profile={profile}", *settings]))


def estimates(control, rows=16, count=256):
    channels = paper_channel(count, array=control.front_end.array, receivers=rows)
    return [h.tobytes() for h in channels]


def packets(control, samples):
    """A function that answers the next estimate at each call, from its bytes to its codes."""
    following = itertools.cycle(samples).__next__
    return lambda: control.step_samples(following(), "complex64")


def side_by_side(*rivals, turns=24):
    """Microseconds a call for each (function, calls a turn): the median of the turns' means."""
    times = np.zeros((turns, len(rivals)))
    for turn in range(turns):
        for index, (function, calls) in enumerate(rivals):
            began = time.perf_counter()
            for _ in range(calls):
                function()
            times[turn, index] = (time.perf_counter() - began) / calls
    return 1e6 * np.median(times, axis=0)

"""Where a default packet's time goes."""

import itertools

import msgspec
import numpy as np

from jcasd.daemon.wire.messages import BeamMessage, EstimateDecoder, encode_estimate
from jcasd.kernels.finishing import make_words
from jcasd.kernels.native import Integers, clock_ns, machine_code
from jcasd.kernels.packet import choose_link, pose
from jcasd.kernels.problem.channel import read_estimate
from jcasd.kernels.records import FIND_LINK
from jcasd.kernels.samples import COMPLEX64
from jcasd.kernels.search.choice import find_beam
from jcasd.kernels.workspace import Workspace
from timing import controller, estimates, packets, side_by_side

STAGES = ["read the samples", "find the link", "pose the problem", "search", "quantise"]


def stamp_stages(space: Workspace, samples: bytes, scan_deg: float, stamps: Integers):
    """The steps of `solve_packet`, with the clock read between them."""
    stamps[0] = clock_ns()
    stamps[1] = clock_ns()
    read_estimate(space.channel, samples, COMPLEX64)
    stamps[2] = clock_ns()
    link = choose_link(space, FIND_LINK, (0.0, 0.0))[0]
    stamps[3] = clock_ns()
    pose(space, link, (scan_deg, 0.0))
    stamps[4] = clock_ns()
    find_beam(space.search, space.problem, space.ideal)
    stamps[5] = clock_ns()
    make_words(space)
    stamps[6] = clock_ns()


def compiled_stages_us(control, samples):
    stamps, stamped = np.zeros((20 * len(samples), 7), np.int64), machine_code(stamp_stages)
    scans = itertools.cycle(control.config.beam.scan_deg)
    for row, sample in zip(stamps, itertools.cycle(samples)):
        stamped(control.solver.space, sample, next(scans), row)
    clock, *stages = np.median(np.diff(stamps).reshape(20, -1, 6).mean(axis=1), axis=0) / 1e3
    return dict(zip(STAGES, stages - clock, strict=True))


def test_stages(report):
    control = controller()
    samples = estimates(control)
    beam = control.step_samples(samples[0], "complex64")
    message = encode_estimate(0, np.frombuffer(samples[0], np.complex64).reshape(16, 16))
    decode, encode = EstimateDecoder(16).decode, msgspec.msgpack.Encoder().encode
    assert decode(message).h == samples[0]

    def encode_beam():
        codes = {field: row.tolist() for field, row in control._code_rows}
        return encode(BeamMessage(0, 0.1, 0.2, codes, beam.status, 0.3, 0.4, 0.5, False, False))

    times = compiled_stages_us(control, samples)
    rivals = packets(control, samples), lambda: decode(message), encode_beam
    step, decoding, encoding = side_by_side(*((rival, 1024) for rival in rivals))
    rows = {"decode": decoding, **times, "list the codes and encode": encoding}
    for label, time_us in (rows | {"Controller.step_samples, all told": step}).items():
        report.row("stages of a default packet", label, f"{time_us:9.2f} µs")
    words = times["quantise"] + encoding
    figures = f"{words:.2f} µs, {step:.1f} µs"
    report.target("quantising and encoding, over a packet", words / step, figures, at_most=0.333)

"""What probes cost in power and in time. The figures and the plot of docs/probes.md."""

import functools
import itertools
import os
from contextlib import ExitStack
from pathlib import Path

import numpy as np
import pytest

import support.beams
from jcasd.daemon import Controller
from jcasd.daemon.control.readings import probed_estimate
from jcasd.daemon.logs.offers import open_log
from jcasd.daemon.logs.options import Reading
from jcasd.daemon.logs.simulate import paper_channel
from jcasd.hw_profiles.readings import Readings
from peers.air import driven_beam
from peers.sweeps import (
    SCENES,
    centred_correlator,
    noise,
    plain_sweep,
    rough_sweep,
    steered_loss_db,
    steering,
)
from support.probes import beams_in, decibels, probed, random_errors, random_probes, write_table
from support.replaying import CHANNELS, jcasd, needs_real_channels
from timing import estimates, packets, side_by_side

TRACES = ("nist-qd/l-room.json", "nist-qd/point-target.json", "wigig-module/Tx0Rx1.txt")
COUNTS = (4, 6, 8, 12, 16, 24, 32, 48, 64)
TABLE = "probes"


@functools.cache
def traced_channels(name):
    """[packet, element], with one receive antenna and a mean power of 1 an element."""
    with ExitStack() as opened:
        log = open_log(CHANNELS / name, Reading(receivers=1), opened)
        h = np.array([entry.h.ravel() for entry in log.estimates()], complex)
    h = h[h.any(axis=1)]
    return h / np.sqrt(np.mean(np.abs(h) ** 2, axis=1, keepdims=True))


def configured(**keys):
    return support.beams.controller(None, "ula16", **keys)


def designed(folder, count, *flags):
    """A file of probes for ula16, and its beams."""
    file = folder / "designed.csv"
    jcasd("probes", "--count", count, "--out", file, *flags)
    return file, beams_in(file)


def delivered_db(h, beam):
    words = driven_beam("ula16", beam.codes)
    return decibels(h @ words / np.linalg.norm(words))


def losses(controller, estimate_of, turned=False):
    """For each trace, in dB against the beam from the true channel.

    Most steps have their link at broadside. `turned` shifts each by a sine of up to ½.
    """
    random, found = np.random.default_rng(0), {name: [] for name in TRACES}
    plain = configured(limits__mismatch=controller.config.limits.mismatch)
    for name in TRACES:
        for h in traced_channels(name):
            h = h * steering(random.uniform(-0.5, 0.5), 16) if turned else h
            true = plain.step(h)
            beam = controller.step(**estimate_of(h, random), scan_deg=true.scan_deg)
            found[name].append(delivered_db(h, true) - delivered_db(h, beam))
    return found


def quantiles(found):
    return np.percentile(np.concatenate([*found.values()]), [50, 90])


def heard(h, probes, random, rough=False):
    """At 10 dB SNR an element. Rough beams are 5° rms from their design at each element."""
    played = probes * np.exp(1j * np.radians(random.normal(0, 5 * rough, probes.shape)))
    return played @ h + noise(random, len(probes)) * 10 ** (-10 / 20)


def through_fields(folder, count, rough=False):
    file, probes = designed(folder, count)
    return losses(
        configured(channel__probes=file),
        lambda h, random: {"y": heard(h, probes, random, rough)},
        rough,
    )


def through_powers(folder, count, rough=False):
    """Rough powers also lie over a floor 10 dB down, and come in steps of 1 dB."""
    file, probes = designed(folder, count, "--power-only")

    def sweep(h, random):
        power_db = 10 * np.log10(abs(heard(h, probes, random, rough)) ** 2 + 0.1 * rough) - 70.3
        return {"power_db": power_db.round() if rough else power_db}

    return losses(configured(channel__probes=file), sweep, rough)


def through_a_sweep(_, count):
    sines, beams = plain_sweep(count, 16)
    return losses(
        configured(),
        lambda h, random: {"h": steering(sines[np.argmax(abs(heard(h, beams, random)))], 16)},
        turned=True,
    )


@needs_real_channels
def test_loss_on_the_ray_traces(report, tmp_path):
    rows = {}
    for rough in (False, True):
        rows["12 complex readings" + ", rough" * rough] = through_fields(tmp_path, 12, rough)
        rows["32 powers" + ", rough" * rough] = through_powers(tmp_path, 32, rough)
    for mismatch, denoise in itertools.product(("auto", False), (False, True)):
        controller = configured(channel__denoise=denoise, limits__mismatch=mismatch)
        rows[f"h at 0 dB, mismatch {mismatch}, denoise {denoise}"] = losses(
            controller, lambda h, random: {"h": h + noise(random, 16)}
        )
    for label, found in rows.items():
        each = (quantiles(found), *(np.percentile(own, [50, 90]) for own in found.values()))
        text = "   ".join(f"{median:.2f} {high:.2f}" for median, high in each)
        report.row("dB lost, median and p90: on all traces, and on each", label, text)


@needs_real_channels
def test_loss_against_the_number_of_probes(report, tmp_path):
    """JCASD_PLOT names where the figure goes."""
    from jcasd.daemon.reports import style

    ways = {
        "complex readings": (functools.partial(through_fields, rough=True), style.VALUE),
        "powers only": (functools.partial(through_powers, rough=True), style.LINK),
        "plain sweep, best beam": (through_a_sweep, style.LIMIT),
    }
    curves = {
        name: np.array([quantiles(way(tmp_path, n)) for n in COUNTS])
        for name, (way, _) in ways.items()
    }
    for name, curve in curves.items():
        report.row(f"median dB lost, with {COUNTS} probes", name, curve[:, 0].round(2))
    path = Path(os.environ.get("JCASD_PLOT", tmp_path / "probes.png"))
    with path.open("wb") as file, style.page(file, path, (9, 4.2)) as figure:
        facts = "ray traces, 16 elements, one receive antenna, 10 dB SNR an element, rough probes"
        style.headline(figure, "Loss against the beam from the true channel", facts)
        for rank, axes in enumerate(figure.subplots(1, 2, sharey=True)):
            for name, (_, colour) in ways.items():
                axes.plot(COUNTS, curves[name][:, rank], "o-", color=colour, ms=4, label=name)
            axes.set(xscale="log", yscale="log", xlabel="probes", ylim=(0.015, 40))
            axes.set_xticks(COUNTS, map(str, COUNTS))
            axes.set_yticks([0.1, 0.3, 1, 3, 10, 30], ["0.1", "0.3", "1", "3", "10", "30"])
            axes.minorticks_off()
            axes.set(title=("Median", "90th percentile")[rank], ylabel=("loss (dB)", "")[rank])
        axes.legend()


@pytest.mark.parametrize("scene", SCENES)
def test_direction_beside_the_centred_correlator(report, tmp_path, scene):
    """The share of sweeps in which a beam steered at the link is within 3 dB of the best."""
    for count in (16, 24, 36):
        random, found = np.random.default_rng(count), []
        for seed in range(20):
            probes = random_probes(count, 36, seed)
            controller = probed(tmp_path, probes, beam__search="m1")
            for _ in range(100):
                power_db, h = rough_sweep(random, probes, scene)
                ours = np.sin(np.radians(controller.step(power_db=power_db).comm_deg))
                both = ours, centred_correlator(power_db, probes)
                found.append([steered_loss_db(h, sine) < 3 for sine in both])
        ours, theirs = np.mean(found, axis=0)
        report.row(TABLE, f"{scene}, {count} powers", f"{ours:.1%}, the correlator {theirs:.1%}")


@pytest.mark.parametrize(
    ("key", "count"), [("y", 6), ("y", 12), ("power_db", 16), ("power_db", 32)]
)
def test_explained(report, tmp_path, key, count):
    file, probes = designed(tmp_path, count, *["--power-only"] * (key != "y"))
    random, control = np.random.default_rng(0), configured(channel__probes=file)
    links = [heard(h, probes, random) for (h,) in paper_channel(2000, receivers=1, moving=True)]
    silent, linked = (
        [control.step(**{key: y if key == "y" else decibels(y)}).explained for y in readings]
        for readings in (noise(random, 2000, count), links)
    )
    text = f"p95 of noise {np.percentile(silent, 95):.2f}, median of a link {np.median(linked):.2f}"
    report.row(TABLE, f"explained, {count} of {key}", text)


def test_calibration_from_96_powers(report, tmp_path):
    random, found = np.random.default_rng(1), []
    file, probes = designed(tmp_path, 96, "--power-only")
    for _ in range(20):
        errors = random_errors(random)
        table = np.column_stack([np.arange(16), decibels(errors), np.angle(errors, deg=True)])
        header = "element,gain_db,phase_deg"
        np.savetxt(tmp_path / "true.csv", table, "%g", ",", header=header, comments="")
        power_db = decibels(probes @ errors + 0.1 * noise(random, 1, 96))
        log = write_table(tmp_path / "log.csv", power_db=power_db - 60)
        jcasd("calibrate", log, "--out", tmp_path / "found.csv", f"--set=channel.probes={file}")
        both = [configured(front_end__calibration=tmp_path / n) for n in ("true.csv", "found.csv")]
        links, delivered = steering(random.uniform(-0.8, 0.8, 32), 16), []
        for controller in both:
            words = [driven_beam("ula16", controller.step(h).codes) * errors for h in links]
            delivered.append(
                decibels(np.sum(links * words, axis=1) / np.linalg.norm(words, axis=1))
            )
        found.append(np.mean(delivered[0] - delivered[1]))
    text = f"median {np.median(found):.3f} dB, worst of 20 boards {max(found):.3f} dB"
    report.row(TABLE, "lost to a calibration from 96 powers", text)


def test_time_beside_the_default_packet(report, tmp_path):
    random, channels, plain = (
        np.random.default_rng(0),
        paper_channel(256, receivers=1),
        Controller(),
    )

    def readings(key, count):
        file, probes = designed(tmp_path, count, *["--power-only"] * (key != "y"))
        y = np.array([heard(h, probes, random) for (h,) in channels], "c8")
        sent = [
            probed_estimate(0, Readings(**{key: row})) for row in (y if key == "y" else decibels(y))
        ]
        control, following = configured(channel__probes=file), itertools.cycle(sent).__next__
        return lambda: control.answer(control.request_for(following()))

    noisy = [h.tobytes() for h in (channels + noise(random, 256, 1, 16)).astype("c8")]
    default, fields, powers, denoised = side_by_side(
        (packets(plain, estimates(plain)), 512),
        (readings("y", 12), 512),
        (readings("power_db", 32), 256),
        (packets(configured(channel__denoise=True), noisy), 512),
    )
    figures = f"{fields:.1f} µs, {default:.1f} µs"
    report.target(
        "12 complex probes, beside the default packet", fields / default, figures, at_most=3
    )
    for label, own in (("32 powers", powers), ("one row of h, denoised", denoised)):
        report.row(TABLE, label, f"{own:.1f} µs, {own / default:.1f}× the default packet")

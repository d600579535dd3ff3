"""Planar and measured arrays: how good their beams are, and how time and memory grow."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from peers import geometry
from support.arrays import positions_profile, table_profile
from timing import controller, estimates, packets, side_by_side

TRACE = Path(__file__).parents[2] / "shared" / "channels" / "nist-qd" / "l-room.json"
LAYOUTS = {"8 × 4": geometry.lattice(8, 4), "6 × 6 less corners": geometry.less_corners()}

# In a process of its own, once the kernels are loaded: set-up seconds, and resident megabytes.
_SET_UP = """
import resource, sys, time
import numpy as np
from jcasd.daemon import Controller, load_config
def resident():
    with open("/proc/self/statm") as pages:
        return int(pages.read().split()[1]) * resource.getpagesize() / 1e6
Controller(load_config(None, None, ["front_end.profile=upa2x2"]))
before, began = resident(), time.process_time()
control = Controller(load_config(None, None, [f"front_end.profile={sys.argv[1]}"]))
took = time.process_time() - began
control.step(np.random.default_rng(0).standard_normal((16, control.front_end.elements)))
print(took, resident() - before)
"""


def test_time_and_memory_as_a_planar_array_grows(report, tmp_path):
    default, random = controller(), np.random.default_rng(0)
    for side, is_lattice in [(4, True), (8, True), (16, True), (32, True), (8, False), (32, False)]:
        name = label = f"upa{side}x{side}"
        if not is_lattice:
            positions = geometry.lattice(side, side) + random.uniform(-0.1, 0.1, (side**2, 2))
            name = positions_profile(tmp_path, positions)
            label = f"{side**2} irregular positions"
        control, calls = controller(None, name), max(2, 4096 // side**2)
        one, many, usual = side_by_side(
            (packets(control, estimates(control, 1, 32)), calls),
            (packets(control, estimates(control, 16, 32)), calls),
            (packets(default, estimates(default)), 256),
            turns=9,
        )
        seconds, megabytes = map(
            float, subprocess.check_output([sys.executable, "-c", _SET_UP, name]).split()
        )
        report.row(
            "planar arrays: 1 row, 16 rows, against the default packet, set-up, memory",
            label,
            f"{one:9.1f} µs {many:9.1f} µs {many / usual:7.1f}× "
            f"{seconds:6.2f} s {megabytes:6.1f} MB",
        )
        if name == "upa8x8":
            figures = f"{many:.1f} µs, {usual:.1f} µs"
            report.target("upa8x8 over the default packet", many / usual, figures, at_most=8)


def test_a_keep_out_in_two_angles(report):
    keys = "from_deg=45, to_deg=60, from_el_deg=-10, to_el_deg=20, max_db=-20"
    for name in ("upa4x4", "upa8x8", "upa16x16"):
        plain, bounded = (
            controller(None, name, f"limits.keep_out=[{k}]") for k in ("", f"{{{keys}}}")
        )
        samples = estimates(plain, 16, 16)
        times = side_by_side(
            (packets(plain, samples), 16), (packets(bounded, samples), 16), turns=9
        )
        report.row(
            "a packet without and with a keep-out of 15° × 30°",
            name,
            "{:7.0f} µs {:7.0f} µs".format(*times),
        )


@pytest.mark.skipif(not TRACE.exists(), reason=f"{TRACE} is absent")
@pytest.mark.parametrize("name", LAYOUTS)
def test_beams_on_a_ray_trace(name, report, tmp_path):
    positions, random = LAYOUTS[name], np.random.default_rng(0)
    path = positions_profile(tmp_path, positions)
    free, default = controller(None, path, "limits.mismatch=false"), controller(None, path)
    best, floor = geometry.BestSteered(positions), 0.81 * 0.5 * len(positions)
    links, shares, broken = [], [], 0
    for h in geometry.traced_channels(TRACE, positions):
        az, el = random.uniform(-40, 40, 2)
        scan = geometry.response(positions, az, el)
        for control in (default, free):
            beam = control.step(h, scan_deg=az, scan_el_deg=el)
            w = geometry.weights(beam.codes)
            broken += abs(scan @ w) ** 2 < floor
        found = geometry.steered_power(h, geometry.response(positions, *beam.link))
        links.append(found / best.power(h))
        shares.append(np.linalg.norm(h @ w) ** 2 / geometry.exact_optimum(h, scan, floor))
    report.row(
        "l-room: the worst link of the best steered beam, rx_power of the optimum, floors broken",
        name,
        f"{min(links):9.4%} {np.mean(shares):9.2%} {broken:4}",
    )


@pytest.mark.parametrize("elevations", [None, np.arange(-30, 31, 1.5)])
def test_links_from_a_faulty_table(elevations, report, tmp_path):
    module, random = geometry.Module(geometry.less_corners()), np.random.default_rng(0)
    text = module.chamber_csv(np.arange(-75, 76, 1.5), elevations, noise=0.1, missing=0.1)
    control = controller(None, table_profile(tmp_path, text))
    links = random.uniform(-1, 1, (1000, 2)) * (70, 0 if elevations is None else 28)
    errors = np.linalg.norm(
        [control.step(module.response(*link)).link for link in links] - links, axis=1
    )
    (time_us,) = side_by_side((packets(control, estimates(control, 16, 32)), 64), turns=9)
    report.row(
        "a faulty table: the link's error (median, 90%), share within 1.5°, a packet of 16 rows",
        "one angle" if elevations is None else "two angles",
        f"{np.median(errors):6.2f}° {np.percentile(errors, 90):6.2f}° "
        f"{np.mean(errors <= 1.5):8.1%} {time_us:7.0f} µs",
    )


def test_the_gain_across_a_band(report):
    band = "front_end.carrier_ghz=60", "front_end.bandwidth_ghz=2.16", "beam.scan_deg=55"
    control, positions = controller(None, "ula64", *band), geometry.lattice(64, 1)
    beams = [control.step_samples(sample, "complex64") for sample in estimates(control, 4, 100)]
    means = np.array(
        [geometry.band_mean(positions, geometry.weights(b.codes), 55, 0, 0.036) for b in beams]
    )
    error = np.abs([beam.scan_gain for beam in beams] / means - 1).max()
    report.row(
        "squint: the worst error of scan_gain, and the least mean gain over its floor",
        "ula64, 2.16 GHz at 60 GHz, 55°",
        f"{error:9.1e} {means.min() / (0.81 * 32):9.5f}",
    )

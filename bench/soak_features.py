"""For the soak: a configuration with every feature on, and estimates of every kind for it."""

import os
import subprocess
import sys
from pathlib import Path

import numpy as np

from jcasd.daemon import load_config
from jcasd.daemon.config.front_end import load_configured_front_end
from jcasd.daemon.logs.simulate import paper_channel
from peers.air import side_coupling

sys.path.append(str(Path(__file__).parents[1] / "tests"))
from support.buses import Spidev

RATE_HZ = 100
RETUNES = [
    {"problem": "P7", "settings": ["beam.hold_phase=scan"]},
    {"problem": "P5", "settings": ["beam.scan_deg=[-30,-20,15]", "beam.scan_el_deg=-10"]},
    {"settings": ["loop.deadline_us=300", "limits.leakage.max_db=-46"]},
    {"settings": ["loop.deadline_us=3000", "beam.hold_phase=link"]},
]
PROFILE = """
extends = "adar1000"

[array]
columns = 4
rows = 4
spacing = 0.5
"""
CONFIG = """
[front_end]
profile = "board.toml"
power = "per_element"
carrier_ghz = 10
bandwidth_ghz = 0.4

[channel]
probes = "probes.csv"
denoise = true
least_explained = 0.2

[beam]
table = true
scan_deg = [-30, -15, 0, 15]
scan_el_deg = [10, -10, 25, -20]
hold_phase = "link"
keep_within_db = 0.3

[limits]
keep_out = [{from_deg = 60, to_deg = 70, from_el_deg = -5, to_el_deg = 5, max_db = -15}]
leakage = {channel = "coupling.npy", max_db = -45}

[loop]
deadline_us = 3000

[output]
spidev = ["spidev0.0"]
"""


def every_feature(folder: Path, settings: dict):
    """The configuration, and keys for `Radio.ask`. Later processes see a stand-in for spidev."""
    os.environ["LD_PRELOAD"] = Spidev(folder, 1).env["LD_PRELOAD"]
    (folder / "board.toml").write_text(PROFILE)
    (folder / "soak.toml").write_text(CONFIG)
    np.save(folder / "coupling.npy", side_coupling())
    design = ["probes", "--set=front_end.profile=board.toml", "--count=24", "--out=probes.csv"]
    subprocess.run([sys.executable, "-m", "jcasd.daemon", *design], cwd=folder, check=True)
    config = load_config(folder / "soak.toml", settings=settings)
    front_end, random, estimates = load_configured_front_end(config), np.random.default_rng(0), []
    for number, h in enumerate(
        paper_channel(2000, array=front_end.array, receivers=2, moving=True)
    ):
        h = h + 0.2 * np.abs(h).mean() * random.standard_normal((2, 32)).view(complex)
        y = h @ front_end.probes.T
        some = random.permutation(24)[:12]
        kinds = (
            {"h": h.astype(np.complex64)},
            {"y": y[:, some].astype(np.complex64), "probes": some},
            {"power_db": np.round(20 * np.log10(np.abs(y[0])))},
        )
        estimates.append(kinds[number % len(kinds)])
    return config, estimates

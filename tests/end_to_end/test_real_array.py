"""The QCA6310's own table stands in for the module."""

import numpy as np
import pytest
import scipy.io

from support.arrays import table_profile
from support.beams import SHARED, controller, gaussian, needs_shared
from support.replaying import jcasd

pytestmark = needs_shared
STEERED = {"beam__rho": 1}


@pytest.fixture(scope="module")
def module():
    """(az, el) and the response at each of the table's polar directions, with broadside last."""
    source = scipy.io.loadmat(SHARED / "arrays" / "qca6310" / "steering_vector_calib.mat")
    turn, rise = np.radians(np.meshgrid(source["azim_range"], source["elev_range"])).reshape(2, -1)
    u, v = -np.cos(rise) * [np.cos(turn), np.sin(turn)]
    directions = np.degrees([np.arctan2(u, np.sin(rise)), np.arcsin(v)]).T
    rows = np.exp(1j * source["steering_phase"].T).reshape(-1, 32)
    return directions[:-119], rows[:-119]  # broadside is there once for each turn


def median_gain_db(control, directions, rows):
    """Of a beam that is told where to point, in the air, against a perfect one."""
    gains = []
    for (az, el), row in zip(directions[::7], rows[::7], strict=True):
        codes = control.step(np.zeros(32), comm_deg=az, comm_el_deg=el).codes
        gains.append(abs(row @ 1j ** np.array(codes["phase"])) ** 2 / 32**2)
    return 10 * np.log10(np.median(gains))


@pytest.mark.parametrize("key", ["y", "power_db"])
def test_calibrate_gives_the_module_a_beam(key, module, tmp_path):
    directions, rows = module
    profile, probes = "--set=front_end.profile=qca6310", tmp_path / "probes.csv"
    jcasd("probes", profile, "--count", 256, "--out", probes)
    table = np.genfromtxt(probes, delimiter=",", names=True)
    y = 1j ** np.array([table[f"code_phase_{m}"] for m in range(32)]).T @ rows[-1] / 32**0.5
    y += 0.1 / 2**0.5 * gaussian(np.random.default_rng(0), 256)  # 20 dB under the readings
    readings = y[None, None] if key == "y" else 20 * np.log10(np.abs(y))[None]
    np.savez(tmp_path / "log.npz", **{key: readings})
    flags = profile, f"--set=channel.probes={probes}", "--out", tmp_path / "unit.csv"
    jcasd("calibrate", tmp_path / "log.npz", *flags)

    bare = controller("unconstrained", "qca6310", **STEERED)
    keys = STEERED | {"front_end__calibration": str(tmp_path / "unit.csv")}
    assert median_gain_db(bare, directions, rows) < -8
    # Two bits alone cost about 0.8 dB.
    assert median_gain_db(controller("unconstrained", "qca6310", **keys), directions, rows) > -1.5


def test_every_other_row_of_its_table_finds_the_links_between_them(module, tmp_path):
    directions, rows = module
    rise, turn = np.divmod(np.arange(len(rows)), 120)
    given = (rise % 2 == 0) & (turn % 2 == 0)
    cells = np.c_[directions, np.ascontiguousarray(rows).view(float)][given].astype(str)
    header = ["az", "el", *(f"{part}{m}" for m in range(32) for part in ("re", "im"))]
    control = controller(
        profile=table_profile(tmp_path, "\n".join(map(",".join, [header, *cells])))
    )
    inner = rise > 1
    gains = control.front_end.array.full_gain(*directions[inner].T)
    assert gains.min() > 24 and gains.max() < 36
    found = [control.step(row).link for row in rows[inner & ~given][::5]]
    assert np.percentile(np.linalg.norm(found - directions[inner & ~given][::5], axis=1), 90) < 1.5

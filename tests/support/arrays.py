"""Profiles of each kind of array, each with responses that owe nothing to jcasd."""

from functools import partial

import numpy as np

from peers import geometry

JITTERED = geometry.lattice(5, 4, 0.55) + np.random.default_rng(1).uniform(-0.1, 0.1, (20, 2))
MODULE = geometry.less_corners()
KINDS = ("lattice", "corners", "irregular", "table", "table2d")


def write_profile(folder, array, name="array", parent="ula16"):
    (folder / f"{name}.toml").write_text(f'extends = "{parent}"\n[array]\n{array}\n')
    return str(folder / f"{name}.toml")


def positions_profile(folder, positions, more=""):
    return write_profile(folder, f"positions = {np.asarray(positions).tolist()}\n{more}")


def table_profile(folder, text, more=""):
    (folder / "chamber.csv").write_text(text)
    return write_profile(folder, f'responses = "chamber.csv"\n{more}')


def array_of_kind(kind, folder, more=""):
    """The profile, and (az, el) -> a. A table's a is right but for its common phase."""
    if kind == "lattice":
        profile = write_profile(folder, f"columns = 6\nrows = 3\n{more}")
        return profile, partial(geometry.response, geometry.lattice(6, 3))
    if kind in ("corners", "irregular"):
        positions = MODULE if kind == "corners" else JITTERED
        return positions_profile(folder, positions, more), partial(geometry.response, positions)
    angles = [np.arange(-75, 76, 1.5)]
    if kind == "table2d":
        angles = [np.arange(-66, 67, 3.0), np.arange(-36, 37, 3.0)]
    module = geometry.Module(geometry.lattice(4, 3) if angles[1:] else geometry.lattice(12, 1))
    scale = 12**0.5 / np.linalg.norm(module.response(*np.meshgrid(*angles)), axis=-1).max()
    profile = table_profile(folder, module.chamber_csv(*angles), more)
    return profile, lambda az, el=0.0: scale * module.response(az, el)


def elevation(kind, deg):
    return 0.0 if kind == "table" else deg


def scattered(response, random, az_deg, el_deg, rows=3, paths=5):
    """A strong path, and weaker ones near it."""
    offsets = random.uniform(-7, 7, (2, paths)) * (np.arange(paths) > 0)
    gains = random.standard_normal((rows, paths, 2)) @ [1, 1j] * np.r_[1, [0.25] * (paths - 1)]
    return gains @ response(az_deg + offsets[0], el_deg + offsets[1] * bool(el_deg))

"""The package away from its checkout."""

import os
import shutil
import subprocess
import sys
import sysconfig
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
SOURCES = ("daemon", "hw_profiles", "kernels", "pyproject.toml", "README.md")


def run(*words, **options):
    done = subprocess.run(list(map(str, words)), capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def python_with(folder, *words, **env):
    """-S leaves out the editable install, so that only `folder` can supply jcasd."""
    path = f"{folder}{os.pathsep}{sysconfig.get_path('purelib')}"
    return run(sys.executable, "-S", *words, env=os.environ | {"PYTHONPATH": path, **env}, cwd="/")


@pytest.fixture(scope="module")
def installed(tmp_path_factory):
    folder = tmp_path_factory.mktemp("install")
    (source := folder / "source").mkdir()
    run("cp", "-r", *(ROOT / name for name in SOURCES), source)
    pip = sys.executable, "-m", "pip", "--quiet"
    run(*pip, "wheel", "--no-deps", "--no-build-isolation", "-w", folder, source)
    run(
        *pip,
        "install",
        "--no-deps",
        "--no-index",
        "--target",
        folder / "site",
        *folder.glob("*.whl"),
    )
    return folder / "site"


def test_the_wheel_holds_every_source_file_and_runs_the_demo(installed):
    for package in SOURCES[:3]:
        for path in (ROOT / package).rglob("*"):
            if path.is_file() and "__pycache__" not in path.parts:
                assert (installed / "jcasd" / path.relative_to(ROOT)).is_file()
    where = python_with(installed, "-c", "import jcasd.kernels as k; print(k.__file__)")
    assert where.startswith(str(installed))
    assert "scan" in python_with(installed, installed / "bin" / "jcasd", "demo")


CACHE_FOLDER = (
    "from jcasd.kernels.native.compiled.functions import cache_folder; print(cache_folder())"
)


def test_an_edit_to_any_kernel_gives_a_fresh_cache(installed, tmp_path):
    shutil.copytree(installed, site := tmp_path / "site")
    cache = {"NUMBA_CACHE_DIR": "", "CACHE_DIRECTORY": str(tmp_path)}
    before = python_with(site, "-c", CACHE_FOLDER, **cache)
    assert before.startswith(str(tmp_path))
    assert python_with(installed, "-c", CACHE_FOLDER, **cache) == before
    with (site / "jcasd" / "kernels" / "vectors.py").open("a") as callee:
        callee.write("# an upgrade\n")
    assert python_with(site, "-c", CACHE_FOLDER, **cache) != before


BEAM_BITS = """
from jcasd.daemon import Controller, load_config
from jcasd.daemon.logs.simulate import paper_channel
controller = Controller(load_config(problem="P7"))
print([controller.step(h).w_ideal.tobytes().hex() for h in paper_channel(200, moving=True)])
"""


def test_fresh_and_cached_machine_code_agree_to_the_last_bit(installed, tmp_path):
    fresh, cached = (
        python_with(installed, "-c", BEAM_BITS, NUMBA_CACHE_DIR=str(tmp_path)) for _ in range(2)
    )
    assert len(fresh) > 200 * 512
    assert hash(fresh) == hash(cached)


SMALL_KERNEL = """
from jcasd.kernels.native.compiled.functions import cache_folder, machine_code
from jcasd.kernels.packet import measure_patterns
machine_code(measure_patterns)
print(cache_folder())
"""


def test_it_compiles_with_a_damaged_cache_or_none_at_all(installed, tmp_path):
    (blocked := tmp_path / "file").touch()  # no folder can be made inside a file, even by root
    nowhere = dict.fromkeys(("NUMBA_CACHE_DIR", "CACHE_DIRECTORY", "XDG_CACHE_HOME"), str(blocked))
    assert python_with(installed, "-c", SMALL_KERNEL, **nowhere) == "None\n"

    folder = Path(python_with(installed, "-c", SMALL_KERNEL, NUMBA_CACHE_DIR=str(tmp_path)).strip())
    files = list(folder.iterdir())
    assert len(files) == 2
    for path in files:
        path.write_bytes(path.read_bytes()[:100])
    assert python_with(installed, "-c", SMALL_KERNEL, NUMBA_CACHE_DIR=str(tmp_path))

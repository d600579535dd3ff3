import os
import subprocess
import sys


def test_compiling_is_announced_and_reading_the_cache_is_not(tmp_path):
    (tmp_path / "program.py").write_text(
        "from jcasd.kernels.native.compiled.functions import machine_code\n"
        "def double(value: float) -> float:\n"
        "    return 2 * value\n"
        "assert machine_code(double)(2.0) == 4\n"
    )
    command = [sys.executable, tmp_path / "program.py"]
    env = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    first, second = (
        subprocess.run(command, env=env, capture_output=True, text=True, check=True).stderr
        for _ in range(2)
    )
    assert first.startswith("jcasd: compiling;") and first.count("\n") == 1 and second == ""

"""The Phaser's pages of docs/drivers.md, as they are written, through iiod."""

import pickle
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from support.buses import iio_board
from support.chips import board, has_lobes
from support.daemons import JCASD, STEADY, running, wait_for
from support.tools import needs_iiod

pytestmark = needs_iiod

MANUAL = (Path(__file__).parents[2] / "docs" / "drivers.md").read_text()
NAMES = ("adar1000_0", "adar1000_1")
# Stands in for pyadi-iio: a source at 20°, heard through whatever the radio set last.
ADI = """
import sys, types
import numpy as np

class CN0566:
    elements = {m + 1: types.SimpleNamespace() for m in range(8)}
    probed = False
    def __init__(self, uri): pass
    def latch_rx_settings(self): CN0566.probed = True

class ad9361:
    def __init__(self, uri): pass
    def rx_destroy_buffer(self): pass
    def rx(self):
        if not CN0566.probed:
            sys.exit()  # the beam has come
        CN0566.probed = False
        phases = np.radians([each.rx_phase for each in CN0566.elements.values()])
        path = 2 * np.pi * 14 * 10.25 / 299.79 * np.arange(8) * np.sin(np.radians(20))
        return [np.exp(1j * (phases + path)).sum(keepdims=True), 0]
"""


def on_the_air(iiod):
    chips = board("cn0566")
    for select, name in enumerate(NAMES):
        for register, value in iiod.of(name):
            chips.chips[select, 0].write(register, value)
    return chips


@pytest.mark.parametrize("table", [False, True])
def test_from_a_bring_up_beam_to_a_radio_that_shares_the_chips(table, tmp_path):
    first, more = re.findall(r"```toml\n(.*?)```", MANUAL, re.DOTALL)
    (radio,) = re.findall(r"```python\n(.*?)```", MANUAL, re.DOTALL)
    file = tmp_path / "phaser.toml"
    file.write_text(first.replace("ip:phaser.local", "ip:127.0.0.1"))
    (tmp_path / "adi.py").write_text(ADI)
    for name, value in (("gain", 1), ("phase", 0)):
        (tmp_path / f"{name}_cal_val.pkl").write_bytes(pickle.dumps([np.float64(value)] * 8))

    with iio_board(tmp_path) as iiod:

        def run(*command):
            subprocess.run([*iiod.prefix, *command], cwd=tmp_path, check=True, timeout=300)

        def type_in(command):
            run(JCASD, *re.search(rf"jcasd ({command} --config [^#`\n]*)", MANUAL)[1].split())

        iiod.start()
        type_in("profiles")
        wait_for(lambda: len(iiod.written) == 16 + 26)
        chips = on_the_air(iiod)
        assert has_lobes(chips.weights(), chips.spacing, (20, -10))

        type_in("probes")
        scan = f"[beam]\nscan_deg = [-25]\ntable = {str(table).lower()}\n"
        file.write_text(file.read_text() + more + scan)
        iiod.written.clear()
        with running(*STEADY, file=file, prefix=iiod.prefix) as daemon:
            sockets = daemon.config.sockets
            with file.open("a") as text:
                text.write(
                    f'[sockets]\nestimates = "{sockets.estimates}"\nbeams = "{sockets.beams}"\n'
                )
            run(sys.executable, "-c", radio)
            iiod.kill()  # so that nothing can be written after the beam has come
        wait_for(lambda: len(iiod.written) == (18 + 30 if table else 16 + 26))
        chips = on_the_air(iiod)
        assert has_lobes(chips.weights(), chips.spacing, (20, -25))

"""Text that is laid out as CSV, but keeps a whole list of numbers in one cell."""

import re
import shlex
import sys
from pathlib import Path

from .....hw_profiles.reading.errors import InputError
from .....hw_profiles.reading.text import open_text

_HEAD_CHARACTERS = 1 << 16  # past a board's boot messages
# Every packet starts with the 64 subcarriers of the legacy training field, imaginary part first.
_ESP32_TO_NUMPY = (
    "import re,sys,numpy as np; "
    'rows=[re.findall("-?[0-9]+",l.rpartition("[")[2].partition("]")[0])[:128] '
    'for l in open(sys.argv[1],errors="ignore") if "CSI_DATA," in l]; '
    "v=np.array([r for r in rows if len(r)==128],float); "
    "np.save(sys.argv[2],v[:,1::2]+1j*v[:,::2])"
)


def refuse_esp32(path: Path) -> None:
    with open_text(path) as stream:
        lines = stream.read(_HEAD_CHARACTERS).splitlines()
    if any(re.search(r"\[ ?-?\d", line.partition("CSI_DATA,")[2]) for line in lines):
        command = [sys.executable, "-c", _ESP32_TO_NUMPY, str(path), f"{path}.npy"]
        raise InputError(
            f"{path}: an ESP32 CSI capture, with each packet's subcarriers in a bracketed list. A "
            "board has one antenna, so an array needs a capture from each of several "
            "phase-coherent boards: convert each to [packet, subcarrier], join them with "
            "np.stack(boards, -1), and replay that with --axes packet,subcarrier,tx. "
            f"To convert this one: {shlex.join(command)}"
        )


def refuse_lists(path: Path, number: int, line: str) -> None:
    if re.search(r"\[[ (\[]*[-+.\d][^][\s,]*+[\s,]++[-+.(\d]", line[:_HEAD_CHARACTERS]):
        raise InputError(
            f"{path}: line {number}: its values stand in a bracketed list; give each a column of "
            "its own, or save the array with NumPy's np.save"
        )

"""Formats that are known but not read: what each is, and how to get a log out of it."""

from collections.abc import Sequence
from pathlib import Path

_SAVE = "and save the complex values with np.save, as [packet, subcarrier, rx, tx]"
_PCAP = tuple(map(bytes.fromhex, ("d4c3b2a1", "a1b2c3d4", "4d3cb2a1", "a1b23c4d", "0a0d0d0a")))
_OLD_TORCH = bytes.fromhex("80028a0a6cfc9c46")
_PACKERS = {
    b"\x1f\x8b\x08": "gzip",
    b"\xfd7zXZ\0": "xz",
    b"\x28\xb5\x2f\xfd": "zstd",
    b"7z\xbc\xaf\x27\x1c": "7-Zip",
    **{b"BZh%d1AY" % level: "bzip2" for level in range(1, 10)},
}


def foreign_format(path: Path, start: bytes, members: Sequence[str]) -> str | None:
    """`start` is the file's first 16 bytes, and `members` the names in it if it is a zip."""
    suffix = path.suffix.lower()
    if start.startswith(_OLD_TORCH) or any(name.endswith("/data.pkl") for name in members):
        tensor = f"torch.load({str(path)!r}, 'cpu', weights_only=True)"
        return (
            "a PyTorch file, which is a pickle and so is never loaded. Convert it in Python, "
            "adding the key if it holds a dictionary: import numpy as np, torch; "
            f"np.save({f'{path}.npy'!r}, {tensor}.numpy(force=True))"
        )
    if start.startswith(_PCAP):
        return (
            "a pcap capture of network packets, in which each radio packs its channel in its own "
            f"way. Decode it (csiread and CSIKit read Nexmon's), {_SAVE}"
        )
    if _is_intel_5300(start):
        return f"a log of the Intel 5300 CSI Tool. Decode it with csiread or CSIKit, {_SAVE}"
    if suffix in (".pkl", ".pickle") and start.startswith(b"\x80"):
        return f"a Python pickle, which is never loaded. Load it yourself if you trust it, {_SAVE}"
    if suffix == ".safetensors" and start[8:9] == b"{":
        return f"a safetensors file. Load it with the safetensors package, {_SAVE}"
    if "xl/workbook.xml" in members:
        return "an Excel workbook. Save the sheet as CSV"
    if start.startswith(b"PAR1"):
        return f"a Parquet table. Load it with pandas, {_SAVE}"
    if packer := next((name for magic, name in _PACKERS.items() if start.startswith(magic)), None):
        return f"compressed with {packer}. Unpack it first"
    if members and not any(name.endswith((".npy", ".sigmf-meta")) for name in members):
        return "a zip archive with no NumPy array in it. Unpack it first"
    return None


def _is_intel_5300(start: bytes) -> bool:
    """Its first record has the code 0xBB, and the length that its antenna counts imply."""
    if len(start) < 13 or start[2] != 0xBB:
        return False
    return int.from_bytes(start[:2]) == 21 + (30 * (16 * start[11] * start[12] + 3) + 7) // 8

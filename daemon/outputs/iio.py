"""Reaches the chips through their Linux driver and libiio, here or behind a board's iiod."""

import errno
from collections.abc import Iterable
from typing import Any

from ...hw_profiles.reading.errors import InputError
from ...hw_profiles.registers.layout import ChipFrame
from ...hw_profiles.registers.maps import RegisterMap
from .bus import failure

_TIMEOUT_MS = 1000
_INSTALL = (
    "install jcasd[iio] with pip, and libiio 0.x from your system (apt install libiio0 on Debian)"
)


class IioBus:
    def __init__(self, uri: str, registers: RegisterMap) -> None:
        keys, wiring = registers.keys.iio, registers.wiring
        if keys is None:
            raise InputError(
                f"output.iio: the profile {registers.source} has no [registers.iio] to name its "
                "chips' IIO devices; describe them there, or use output.spidev"
            )
        chips = sorted(set(zip(wiring.chip_select, wiring.chip_address, strict=True)))
        if not len(chips) == len(keys.devices) == len(set(keys.devices)):
            raise InputError(
                f"{registers.source}: registers.iio.devices: give {len(chips)} different names, "
                "one for each chip"
            )
        # A frame is one register and its value, after at most a byte of flags and address.
        fits = range(keys.register_bits + keys.value_bits, keys.register_bits + keys.value_bits + 9)
        if any(8 * (place.stop - place.start) not in fits for place in registers.layout.places):
            raise InputError(
                f"{registers.source}: registers.iio: a frame is not one register of "
                f"{keys.register_bits} bits and a value of {keys.value_bits}"
            )
        self._uri, self._keys = uri, keys
        self._names = dict(zip(chips, keys.devices, strict=True))
        self._devices: dict[tuple[int, int], Any] = {}

    def open(self) -> None:
        try:
            context = _library().Context(self._uri)
            context.set_timeout(_TIMEOUT_MS)
        except OSError as error:
            if ":" not in self._uri:
                raise OSError(errno.EINVAL, f"write ip:{self._uri}, or local:") from None
            cause = error.strerror if error.errno and error.errno > 0 else "no such host or device"
            raise OSError(error.errno, f"cannot reach {self._uri}: {cause}") from None
        # By name alone: a board numbers its devices in any order, and may give them no labels.
        present = context.devices
        self._devices = {chip: self._find(name, present) for chip, name in self._names.items()}

    def send(self, frames: Iterable[ChipFrame]) -> None:
        value_bits = self._keys.value_bits
        register_mask, value_mask = (1 << self._keys.register_bits) - 1, (1 << value_bits) - 1
        for select, address, data in frames:
            word = int.from_bytes(data, "big")
            try:
                self._devices[select, address].reg_write(
                    word >> value_bits & register_mask, word & value_mask
                )
            except OSError as error:
                raise failure(f"{self._names[select, address]} at {self._uri}", error) from None

    def close(self) -> None:
        self._devices = {}  # the context ends with its last device

    def _find(self, name: str, present: list[Any]) -> Any:
        found = [device for device in present if device.name == name]
        if len(found) != 1:
            names = ", ".join(device.name or device.id for device in present) or "none"
            count = len(found) or "no"
            cause = f"{self._uri} has {count} devices named {name}; its devices are {names}"
            raise OSError(errno.ENODEV, cause)
        if "direct_reg_access" not in found[0].debug_attrs:
            cause = "gives no access to its registers, which takes debugfs, mounted and readable"
            raise OSError(errno.EACCES, f"{name} at {self._uri} {cause}")
        return found[0]


def _library() -> Any:
    try:
        import iio
    except ImportError:
        raise InputError(f"output.iio: pylibiio is missing; {_INSTALL}") from None
    except Exception as error:  # without its C library, the import fails in several ways
        raise InputError(f"output.iio: pylibiio cannot load libiio ({error}); {_INSTALL}") from None
    return iio

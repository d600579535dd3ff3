"""The element map: which chip select, chip and channel drives each position along the array."""

from dataclasses import dataclass

import numpy as np

from ..reading.errors import InputError
from ..schema import Registers
from .frames import Integers

WIRING_NAMES = ("element", "chip_select", "chip_address", "channel")


@dataclass(frozen=True, eq=False)
class Wiring:
    chip_select: list[int]  # [element]
    chip_address: list[int]
    channel: list[int]
    chips: list[list[list[int]]]  # [chip select][chip, by address]: its elements, by channel

    def named(self) -> dict[str, Integers]:
        wires = (range(len(self.channel)), self.chip_select, self.chip_address, self.channel)
        return {
            name: np.array(wire, np.int64) for name, wire in zip(WIRING_NAMES, wires, strict=True)
        }


def resolve_wiring(keys: Registers, elements: int, source: str) -> Wiring:
    def for_each_element(key: str) -> list[int]:
        value = getattr(keys, key)
        if isinstance(value, int):
            return [value] * elements
        if len(value) != elements:
            raise InputError(
                f"{source}: registers.{key}: {len(value)} entries for {elements} elements"
            )
        return list(value)

    selects, addresses = for_each_element("chip_select"), for_each_element("chip_address")
    given_channels = None if keys.channel is None else for_each_element("channel")
    channels: list[int] = []
    element_on: dict[tuple[int, int], dict[int, int]] = {}  # [chip][channel]
    for element, chip in enumerate(zip(selects, addresses, strict=True)):
        taken = element_on.setdefault(chip, {})
        channel = len(taken) if given_channels is None else given_channels[element]
        if channel in taken:
            raise InputError(
                f"{source}: registers.channel: elements {taken[channel]} and {element} are both "
                f"on chip select {chip[0]}, chip address {chip[1]}, channel {channel}"
            )
        taken[channel] = element
        channels.append(channel)

    # A chip select with no chip keeps its place, so that `writes` is indexed by the real number.
    chips: list[list[list[int]]] = [[] for _ in range(max(selects) + 1)]
    for (select, address), taken in sorted(element_on.items()):
        if keys.burst is not None and max(taken) >= len(taken):
            raise InputError(
                f"{source}: registers.channel: a burst needs channels from 0 without a gap, but "
                f"chip select {select}, chip address {address} has {sorted(taken)}"
            )
        chips[select].append([taken[channel] for channel in sorted(taken)])
    return Wiring(selects, addresses, channels, chips)

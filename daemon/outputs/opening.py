"""From `[output]` to chips that are ready for beams."""

from typing import TYPE_CHECKING

from msgspec.structs import replace

from ...hw_profiles import FrontEnd
from ...hw_profiles.reading.errors import InputError
from ...hw_profiles.registers.layout import ChipFrame
from ..config.schema import Config
from ..config.service import OutputConfig
from ..config.tables import configured_table_map
from .bus import Bus
from .iio import IioBus
from .spidev import SpidevBus
from .writer import TableWords, Writer, words_to_latch

if TYPE_CHECKING:
    from ..control.beam import Beam


def check_output(config: Config, front_end: FrontEnd) -> Bus | None:
    """The configured bus, not yet opened. What no device could serve raises InputError."""
    output, registers = config.output, front_end.registers
    if output.driver is None:
        if needless := [key for key in ("power_up", "confirm") if getattr(output, key)]:
            raise InputError(f"output.{needless[0]} needs output.iio or output.spidev")
        return None
    if output.iio and output.spidev:
        raise InputError("output: give iio or spidev, not both")
    if registers is None:
        raise InputError(
            f"output.{output.driver}: the profile {front_end.name} has no register map, "
            "so there is nothing to write"
        )
    if config.beam.table and registers.keys.memory is None:
        raise InputError(
            f"beam.table: the profile {front_end.name} has no beam memory, so "
            f"output.{output.driver} has nowhere to put a table"
        )
    if output.power_up and not _power_up_frames(config, front_end):
        raise InputError(f"output.power_up: the profile {front_end.name} has no power-up frames")
    if output.iio:
        return IioBus(output.iio, registers)
    return SpidevBus(output.spidev, output.spi_hz, registers)


def open_output(config: Config, front_end: FrontEnd) -> Writer | None:
    """Finds the chips, and writes nothing. A missing or wrong one raises InputError."""
    bus, registers = check_output(config, front_end), front_end.registers
    if bus is None or registers is None:
        return None
    writer = Writer(bus, registers, every_register=config.output.confirm)
    try:
        writer.connect()
    except OSError as error:
        raise _refusal(config.output, error) from None
    return writer


def power_up(writer: Writer, config: Config, front_end: FrontEnd) -> None:
    """Sends the power-up frames, if the configuration asks for them."""
    try:
        writer.power_up(_power_up_frames(config, front_end) if config.output.power_up else [])
    except OSError as error:
        raise _refusal(config.output, error) from None


def _power_up_frames(config: Config, front_end: FrontEnd) -> list[ChipFrame]:
    if table_map := configured_table_map(config, front_end):
        return table_map.power_up
    return front_end.registers.power_up_frames if front_end.registers else []


def send_once(writer: Writer, config: Config, front_end: FrontEnd, beam: "Beam") -> None:
    """Powers up if asked to, latches `beam`, and closes the bus."""
    words = words_to_latch(beam)
    if words is None:
        raise InputError("no words were found that meet the ceilings, so nothing was sent")
    # Chips that were left playing tables may take no notice of a single beam's registers.
    if config.beam.table and front_end.registers and (memory := front_end.registers.table_map(1)):
        words = TableWords(memory, memory.encode(beam.inspector.states(beam.answer)))
    power_up(writer, config, front_end)
    try:
        writer.write(words)
    except OSError as error:
        raise _refusal(config.output, error) from None
    writer.close()


def _refusal(output: OutputConfig, error: OSError) -> InputError:
    return InputError(f"output.{output.driver}: {error.strerror}")


def without_output(config: Config) -> tuple[Config, list[str]]:
    """For a daemon that is fed made-up channels: its configuration, and what to tell the user."""
    note = "[output] is left out: these beams go to no chip"
    return replace(config, output=OutputConfig()), [note] if config.output != OutputConfig() else []

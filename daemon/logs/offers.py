"""Opens a capture. Flags that a refusal offers are tried first, so each offer works as printed."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack
from dataclasses import dataclass, field, replace
from itertools import islice
from pathlib import Path

from ...hw_profiles.reading.errors import InputError
from .faults import Choice, NeedsFlags
from .formats.detect import format_of, read_contents
from .log import Log, channel_log
from .options import Reading
from .parts import pairs_among
from .readings import called, could_be_readings, find_readings, readings_log
from .stored import Contents

_FURTHER_QUESTIONS = 2  # such as the array, then its axes
_ANSWERS_EACH = 2
_TRIAL_CHARACTERS = 4 << 20


def open_log(
    path: Path,
    reading: Reading,
    opened: ExitStack,
    show: Callable[[Contents], None] = lambda contents: None,
) -> Log:
    """`show` is given the file's arrays, whether or not a channel is then found among them."""
    contents = None
    try:
        contents = read_contents(path, reading, opened)
        show(contents)
        return _log_of(path, contents, reading)
    except NeedsFlags as error:
        _advise_probes(error, path, contents, reading)
        named = contents if contents and contents.arrays[0].name else None
        trials = _Trials(path, named)
        is_known = not any("--format" in choice.flags for choice in error.choices)
        reading = replace(reading, csv_characters=_TRIAL_CHARACTERS)
        error.choices = list(trials.completed(error.choices, reading, _FURTHER_QUESTIONS))
        if trials.causes and is_known and not error.choices:
            raise InputError(f"{error}; {trials.causes[0].removeprefix(f'{path}: ')}") from None
        raise
    except InputError as error:
        if contents is not None:
            _advise_probes(error, path, contents, reading)
        raise


def _log_of(path: Path, contents: Contents, reading: Reading) -> Log:
    if array := find_readings(path, contents, reading):
        return readings_log(path, contents, array, reading)
    log = channel_log(path, contents, reading)
    if could_be_readings(contents, reading):
        log.notes.append(
            "if these are readings through the probes, name their probe axis in --axes"
        )
    return log


def _advise_probes(
    error: InputError, path: Path, contents: Contents | None, reading: Reading
) -> None:
    """Names the missing key, where a file that gave no channel seems to hold readings."""
    if reading.probes or not contents or not (array := called(contents, "power_db", "y")):
        return
    advice = f"if {array.name} holds readings, add --set channel.probes=FILE"
    arrays = [*contents.arrays, *(pair.joined for pair in pairs_among(contents.arrays))]
    if all(other.values != "complex" for other in arrays):  # no flag makes a channel of powers
        raise InputError(f"{path}: holds no channel; {advice}") from None
    error.args = (f"{error}; {advice}",)


@dataclass
class _Trials:
    path: Path
    contents: Contents | None  # named arrays, which no flag that is offered can change
    causes: list[str] = field(default_factory=list)

    def completed(
        self, choices: Iterable[Choice], reading: Reading, questions: int
    ) -> Iterator[Choice]:
        """The choices that work, each with the further flags that it turns out to need."""
        for choice in choices:
            changed = _with_flags(reading, choice.flags)
            in_part = self._is_read_in_part(changed)
            try:
                self._open(changed)
            except NeedsFlags as error:
                self.causes.append(str(error))
                further = self.completed(error.choices if questions else (), changed, questions - 1)
                for more in islice(further, _ANSWERS_EACH):
                    # Part of a file does not tell how many packets it has.
                    meaning = more.meaning.rpartition(" of ")[2] if in_part else more.meaning
                    yield _both(choice, more._replace(meaning=meaning))
            except InputError as error:
                self.causes.append(str(error))
                if in_part and "--format" not in choice.flags:  # the cut may be to blame
                    yield choice
            else:
                yield choice

    def _open(self, reading: Reading) -> None:
        with ExitStack() as opened:
            contents = self.contents or read_contents(self.path, reading, opened)
            _log_of(self.path, contents, reading)

    def _is_read_in_part(self, reading: Reading) -> bool:
        is_long = self.path.is_file() and self.path.stat().st_size > _TRIAL_CHARACTERS
        return is_long and format_of(self.path, reading) == "csv"


def _with_flags(reading: Reading, flags: tuple[str, ...]) -> Reading:
    for flag, value in zip(flags[::2], flags[1::2], strict=True):
        if flag == "--set":
            reading = replace(reading, elements=int(value.removeprefix("front_end.profile=ula")))
        else:
            reading = replace(reading, **{flag[2:].replace("-", "_"): value})  # type: ignore[arg-type]
    return reading


def _both(first: Choice, second: Choice) -> Choice:
    words = (*first.flags, *second.flags)
    flags = dict(zip(words[::2], words[1::2], strict=True))
    meaning = "; ".join(filter(None, (first.meaning, second.meaning)))
    return Choice(tuple(word for pair in flags.items() for word in pair), meaning)

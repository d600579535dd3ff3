"""Text files as people save them: the one place that turns their bytes into characters."""

import codecs
import io
from pathlib import Path
from typing import TextIO

from .errors import InputError

MAX_TEXT_CHARACTERS = 16 << 20  # for files that are read whole

_HEAD_BYTES = 4096
_LEGACY = "jcasd-legacy-code-page"
# UTF-32's little-endian mark begins with UTF-16's, so it comes first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def _as_windows_1252(error: UnicodeError) -> tuple[str, int]:
    """Keys and numbers are ASCII, so a wrong guess at a code page can only garble a remark."""
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error(_LEGACY, _as_windows_1252)


def open_text(path: Path) -> TextIO:
    """A stream of the file's text, without a byte-order mark and with every line end as "\\n".

    It reads UTF-8, UTF-16, UTF-32 and legacy code pages. The caller closes it.
    """
    try:
        raw = path.open("rb")
        head = raw.peek(_HEAD_BYTES)[:_HEAD_BYTES]
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
    except ValueError:
        raise InputError(f"{str(path)!r}: not a file name") from None
    encoding = _encoding(head)
    if encoding is None:
        raw.close()
        raise InputError(f"{path}: not a text file")
    return io.TextIOWrapper(raw, encoding, _LEGACY if encoding == "utf-8-sig" else "replace")


def _encoding(head: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    if 0 not in head.rstrip(b"\0"):
        return "utf-8-sig" if head.strip(b"\0") or not head else None
    # Mostly-ASCII UTF-16 without a mark has a zero in every other byte.
    for encoding, high, low in (("utf-16-le", 1, 0), ("utf-16-be", 0, 1)):
        if head[high::2].count(0) > len(head) / 4 and 0 not in head[low::2]:
            return encoding
    return None


def read_text(path: Path, limit: int = MAX_TEXT_CHARACTERS) -> str:
    """The whole of `open_text(path)`, which may hold at most `limit` characters."""
    with open_text(path) as stream:
        text = stream.read(limit + 1)
    if len(text) > limit:
        raise InputError(f"{path}: longer than the limit of {limit:,} characters")
    return text


def printable(text: str) -> str:
    """`text` on one line, with control characters spelled out, so that a terminal only shows it."""
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)


def shortened(text: str, most: int = 60) -> str:
    return text if len(text) <= most else f"{text[: most - 3]}..."

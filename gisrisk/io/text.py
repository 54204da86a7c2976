"""Reads a text file, however it was saved."""

import codecs
from pathlib import Path

from gisrisk.core.notices import Rank, warn
from gisrisk.errors import InputError

MAX_BYTES = 50_000_000

# UTF-32 comes first, since its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)


def read_bytes(path: Path) -> bytes:
    """The content of a file of at most `MAX_BYTES`."""
    try:
        if path.is_dir():
            raise InputError(f"{path} is a folder. Name a file inside it.")
        if (size := path.stat().st_size) <= MAX_BYTES:
            with path.open("rb") as file:
                content = file.read(MAX_BYTES + 1)  # a pipe states no size
            if (size := len(content)) <= MAX_BYTES:
                return content
    except FileNotFoundError:
        raise InputError(f"{path} does not exist. Check its name and its folder.") from None
    except OSError as error:
        raise InputError(
            f"{path} cannot be read ({error.strerror}). Close it in other programs, and check its rights."
        ) from None
    raise InputError(
        f"{path} holds {size / 1e6:.0f} MB, and a table or text file may hold {MAX_BYTES / 1e6:.0f} MB. "
        "Check that it is the right file, or keep only the rows and columns that are needed."
    )


def read_text(path: str | Path) -> str:
    """The text of a file in UTF-8, UTF-16, UTF-32 or Windows-1252, with plain line ends."""
    return decode(read_bytes(Path(path)), Path(path))


def decode(content: bytes, path: Path) -> str:
    """`path` serves the messages."""
    declared = next((encoding for mark, encoding in _MARKS if content.startswith(mark)), None)
    declared = declared or _unmarked_utf16(content)
    unreadable = InputError(f"{path} is not text in a known encoding, or is damaged. Save it in UTF-8.")
    for encoding in [declared] if declared else ["utf-8", "cp1252"]:
        try:
            text = content.decode(encoding)
            break
        except UnicodeDecodeError:
            continue
    else:
        raise unreadable
    if "\0" in text:
        raise unreadable
    if encoding == "cp1252":
        _refuse_mixed_encodings(content, path)
        warn(
            "encoding-assumed",
            Rank.NOTE,
            f"{path.name} was read as Windows-1252, not UTF-8. If names look wrong, save it as UTF-8.",
            layer=path,
        )
    return text.replace("\ufeff", "").replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")


def _refuse_mixed_encodings(content: bytes, path: Path) -> None:
    """One stray byte would otherwise garble every accent of a file in UTF-8."""
    text = content.decode("utf-8", "replace")
    stray = text.count("\ufffd")
    if len(text) - len(text.encode("ascii", "ignore")) >= 2 * stray:
        line = text.count("\n", 0, text.index("\ufffd")) + 1
        raise InputError(
            f"{path}, line {line}: a character is not in UTF-8, though the others are. "
            "Type it again, and save the file as UTF-8."
        )


def _unmarked_utf16(content: bytes) -> str | None:
    """In UTF-16, every other byte of digits and Latin letters is zero."""
    head = content[:4096]
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) <= len(head) / 4:
        return None
    return "utf-16-le" if odd > even else "utf-16-be"

"""The one place where users' text files are decoded, and their cells kept as text."""

import codecs
from pathlib import Path

from .errors import HyoidError

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "'")


def read_text(path: Path) -> str:
    """The file's text with newlines as LF, from UTF-8, UTF-16 or Windows-1252."""
    try:
        raw = path.read_bytes()
    except OSError as error:
        raise HyoidError(f"{path}: cannot be read ({error.strerror}). Check the path.") from None
    if raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        text = raw.decode("utf-16")
    else:
        try:
            text = raw.decode("utf-8-sig")
        except UnicodeDecodeError:
            text = raw.decode("cp1252", errors="replace")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def guard_cell(text: str) -> str:
    """``text`` in a form that a spreadsheet will not run as a formula."""
    return f"'{text}" if text.startswith(_FORMULA_STARTS) else text


def unguard_cell(cell: str) -> str:
    """The inverse of :func:`guard_cell`."""
    return cell[1:] if cell.startswith("'") and cell[1:].startswith(_FORMULA_STARTS) else cell

"""A user's file as bytes and as text, within the limits on size."""

from __future__ import annotations

import codecs
import re
from pathlib import Path

from idaes_hen.case.notes import Notes
from idaes_hen.errors import InputError

MOST_BYTES = 50 * 2**20
MOST_STREAMS = 200_000

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# The degree sign, as each legacy code page writes it, tells them apart.
_DEGREE_SIGNS = {
    rb"\xa1\xe6|\xa1\xe3[CF]": "gbk",
    rb"\xa1\xc9|\xa1\xc6[CF]": "cp949",
    rb"\x81\x8e|\x81\x8b[CF]": "cp932",
    rb"\xb0[CF]": "cp1252",
    rb"\xa1[CF]\b": "mac_roman",
    rb"\xf8[CF]\b": "cp850",
}


def read_bytes(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            content = file.read(MOST_BYTES + 1)
    except OSError as error:
        raise InputError(f"cannot be read ({error.strerror}). Check the path.") from None
    if len(content) > MOST_BYTES:
        raise InputError(f"it is over the limit of {MOST_BYTES >> 20} MB. Keep only the streams.")
    return content


def check_stream_count(count: int) -> None:
    if count > MOST_STREAMS:
        raise InputError(f"it is over the limit of {MOST_STREAMS:,} streams. Split it up.")


def _unicode_encoding(content: bytes) -> str:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    start = content[:400]
    if start.strip(b"\0") and start.rstrip(b"\0").count(0) > len(start) / 4:
        return "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
    return "utf-8"


def _likeliest_encoding(content: bytes) -> str:
    """UTF-8 with a stray byte, or else a legacy code page."""
    text = content.decode("utf-8", errors="replace")
    if len(re.findall("[^\x00-\x7f]", text)) > 2 * text.count("\ufffd"):
        return "utf-8"
    pages = (page for sign, page in _DEGREE_SIGNS.items() if re.search(sign, content))
    return next(pages, "cp1252")


def decode(content: bytes, notes: Notes) -> str:
    """The text, with plain line ends and without the marks that editors leave around it."""
    try:
        text = content.decode(_unicode_encoding(content))
    except UnicodeDecodeError:
        encoding = _likeliest_encoding(content)
        text = content.decode(encoding, errors="replace")
        if "\0" not in text:
            notes.doubt(
                f"The file is not valid UTF-8 and was read as {encoding}. If names look wrong, "
                "save it again as UTF-8."
            )
    text = text.rstrip("\0\x1a").replace("\ufeff", "")
    if "\0" in text:
        raise InputError("it holds NUL bytes, so it is not text. Give a .toml, .csv or .xlsx file.")
    return re.sub("\r+\n?", "\n", text)

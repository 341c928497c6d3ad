"""Reading text files in UTF-8, UTF-16, UTF-32 or a code page, with or without a byte-order mark."""

import codecs
import os
import re
from itertools import islice
from pathlib import Path

from pmsim.errors import InputError
from pmsim.io.code_pages import latin_code_page

MOSTLY_UTF8 = "utf-8 (with stray bytes)"
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)


def read_bytes(path: str | os.PathLike[str], most: int) -> bytes:
    """Read a file, refusing one of more than `most` bytes."""
    try:
        with Path(path).open("rb") as file:
            data = file.read(most + 1)
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}). Check the path.") from None
    if len(data) > most:
        raise InputError(f"{path}: is larger than the limit of {most / 2**20:g} MiB. Check that it is the right file.")
    return data


def unicode_encoding(data: bytes) -> str | None:
    """The Unicode encoding that `data` is in, or `None` if it must be in a code page."""
    for mark, encoding in _BYTE_ORDER_MARKS:
        if data.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows in the zero byte of every ASCII character.
    head = data[:4096]
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 8:
        if min(even, odd) > len(head) / 8:
            return "utf-32-le" if head[0] else "utf-32-be"
        return "utf-16-le" if odd > even else "utf-16-be"
    try:
        data.decode("utf-8")
    except UnicodeDecodeError:
        return None
    return "utf-8"


def guess_encoding(data: bytes) -> str:
    """Guess the encoding of text that is not valid Unicode throughout."""
    as_utf8 = data[: 2**20].decode("utf-8", "replace")
    strays = as_utf8.count("\ufffd")
    if len(re.findall("[^\0-\x7f\ufffd]", as_utf8)) >= max(strays, 1):
        return MOSTLY_UTF8
    if page := latin_code_page(data[: 2**22]):
        return page
    # Latin text has its accents singly among plain letters; for any other script charset-normalizer decides.
    if not re.search(rb"[\x80-\xff]{3}|[\x81\x8d\x8f\x90\x9d]", data):
        return "cp1252"
    from charset_normalizer import from_bytes

    lines = b"\n".join(islice((line for line in data.splitlines() if not line.isascii()), 500))
    guess = from_bytes(lines, cp_exclusion=["utf_16", "utf_16_le", "utf_16_be", "utf_32", "cp037", "cp500"]).best()
    return guess.encoding if guess else "latin-1"


def _with_strays(data: bytes) -> str:
    """Decode UTF-8, reading each invalid byte as Windows-1252."""
    strays = {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(0x80, 0x100)}
    return data.decode("utf-8", "surrogateescape").translate(strays)


def decode(data: bytes, source: object, encoding: str) -> str:
    """Decode a file's contents, and convert all its line endings to a line feed."""
    try:
        text = _with_strays(data) if encoding == MOSTLY_UTF8 else data.decode(encoding)
    except LookupError:
        raise InputError(f"{source}: '{encoding}' is not a known encoding. Try utf-8 or cp1252.") from None
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise InputError(f"{source}: line {line} is not {encoding} text. Save the file as UTF-8.") from None
    if "\0" in text:
        raise InputError(f"{source}: is not a text file. Check that it is the right file, and save it as UTF-8.")
    return text.lstrip("\ufeff").removesuffix("\x1a").replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")

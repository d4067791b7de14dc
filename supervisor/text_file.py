"""Reads the files that users bring, however their tools encoded them."""

import codecs
import re
from pathlib import Path

from supervisor.errors import Fault, InputError

_STRAY = "[\udc80-\udcff]"
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def refusal(path: Path, message: str, line: int | None = None) -> InputError:
    return InputError([Fault((), message, str(path), line)])


def read_bytes(path: Path, largest: int) -> bytes:
    try:
        with path.open("rb") as file:
            content = b"" if (too_large := path.stat().st_size > largest) else file.read(largest + 1)
    except OSError as error:
        raise refusal(path, f"cannot be read: {error.strerror}") from None
    if too_large or len(content) > largest:
        raise refusal(path, f"is larger than {largest // 10**6} MB, the limit for this kind of file")
    return content


def decode(path: Path, content: bytes, encoding: str | None = None) -> str:
    """By the byte-order mark; else by `encoding`; else as UTF-16 or UTF-8, or failing that as Windows-1252."""
    marked = next((name for mark, name in _BYTE_ORDER_MARKS.items() if content.startswith(mark)), encoding)
    unmarked = {0: "utf-16-be", 1: "utf-16-le"}.get(content[:2].find(0), "utf-8")
    for name in [marked] if marked else [unmarked, "cp1252"]:
        try:
            return content.decode(name) if name != "cp1252" or marked else _mixed(content)
        except UnicodeDecodeError:
            continue
        except LookupError:
            raise InputError(f"{name!r} is not the name of an encoding; try one like cp1251 or shift_jis") from None
    raise refusal(path, f"is not {marked or 'UTF-8, UTF-16 or Windows-1252'} text; save it as UTF-8")


def _mixed(content: bytes) -> str:
    """Windows-1252; but in a file that is mostly UTF-8, only for the bytes that are not."""
    text = content.decode("utf-8", "surrogateescape")
    if len(re.findall("[\x80-\ud7ff]", text)) <= len(re.findall(_STRAY, text)):
        return content.decode("cp1252")
    return re.sub(_STRAY, lambda stray: stray[0].encode("utf-8", "surrogateescape").decode("cp1252"), text)

"""Bytes in any common encoding to UTF-8."""

import codecs
import re

from riskgap.errors import InputError
from riskgap.intake.findings import Finding

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# Western text has an accent here and there. Runs of high bytes are another script, or UTF-8.
_NOT_WESTERN = re.compile(rb"[\x80-\xff]{4}|[\xc2\xc3][\x80-\xbf]|[\x81\x8d\x8f\x90\x9d]")
_FLAG = "Name the encoding with --encoding, such as cp1250 or cp1251"


def to_utf8(
    source: str, data: bytes, encoding: str | None
) -> tuple[bytes, str, tuple[Finding, ...]]:
    """The text, the encoding that it had, and a warning if that was a guess."""
    marked = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    if not marked and not encoding:
        marked = _unmarked_utf16(data[:400])
    findings: tuple[Finding, ...] = ()
    used = marked or encoding or "utf-8"
    if used == "utf-8" and data.isascii() and b"\0" not in data:
        return data.rstrip(b"\x1a"), used, findings
    try:
        text = data.decode(used)
    except LookupError:
        raise InputError(f"--encoding: {encoding!r} is not a known text encoding") from None
    except UnicodeDecodeError as error:
        place = f"{source}, row {data.count(10, 0, error.start) + 1}"
        if marked or encoding or _NOT_WESTERN.search(data):
            raise InputError(f"{place}: the text is not valid {error.encoding}. {_FLAG}") from None
        text, used = data.decode("cp1252"), "cp1252"
        message = f"{place}: not UTF-8, so read as Windows-1252. If names look wrong: {_FLAG}"
        findings = (Finding(code="encoding_assumed", severity="warning", message=message),)
    if "\0" in text:
        row = text.count("\n", 0, text.index("\0")) + 1
        raise InputError(
            f"{source}, row {row}: a NUL character; this is not a text file. Save it as CSV"
        )
    return text.lstrip("\ufeff").rstrip("\x1a").encode(), used, findings


def _unmarked_utf16(start: bytes) -> str | None:
    if start[1::2].count(0) > len(start) / 4:
        return "utf-16-le"
    return "utf-16-be" if start[::2].count(0) > len(start) / 4 else None

"""Bytes into text."""

import math

from charset_normalizer import from_bytes

from riskgap.errors import InputError

USUAL = "cp1252"  # what a spreadsheet saves in western Europe and the Americas


def to_utf8(source: str, data: bytes, named: str | None) -> tuple[bytes, str]:
    """The text, and the encoding that it had: Unicode if it can be, or else the named one."""
    candidates = ["utf_8", "utf_16", "utf_32", named or USUAL]
    found = from_bytes(
        data, cp_isolation=candidates, threshold=math.inf, preemptive_behaviour=False
    )
    readings = [one for one in found if "\0" not in str(one)]
    if not readings:
        raise InputError(
            f"{source}: this is no text in UTF-8 or {candidates[-1]}. Save it as CSV, or name its "
            "encoding with --encoding, such as cp1250 or utf-16-le"
        )
    best = min(readings, key=lambda one: not one.encoding.startswith("utf"))
    return str(best).lstrip("\ufeff").rstrip("\x1a").encode(), best.encoding.replace("_", "-")

"""Private files that appear whole or not at all, and CSV that is safe to open."""

import csv
import io
import re
from collections.abc import Iterable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any
from uuid import uuid4

from riskgap.errors import InputError

_FORMULA = re.compile(r"'*[=+\-@\t\r]")


def write_files(texts: Mapping[Path, str]) -> None:
    """No file replaces an old one until all are written. Only its owner may read one."""
    drafts = {path: path.with_name(f".{path.name}.{uuid4().hex[:12]}.new") for path in texts}
    try:
        for path, draft in drafts.items():
            if path.exists() and not path.is_file():
                raise InputError(f"{path} is not a regular file")
            path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
            draft.touch(mode=0o600, exist_ok=False)
            draft.write_text(texts[path], encoding="utf-8", newline="")
        for path, draft in drafts.items():
            draft.replace(path)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
    finally:
        for draft in drafts.values():
            with suppress(OSError):
                draft.unlink()


def csv_text(rows: Iterable[dict[str, Any]], header: list[str] | None = None) -> str:
    """Numbers keep every digit, so they read back to the same bits."""
    rows, text = list(rows), io.StringIO()
    writer = csv.DictWriter(text, header or list(rows[0]), extrasaction="ignore")
    writer.writeheader()
    writer.writerows({name: _cell(value) for name, value in row.items()} for row in rows)
    return text.getvalue()


def guarded(text: str) -> str:
    """So that a spreadsheet does not run it as a formula."""
    return "'" + text if _FORMULA.match(text) else text


def unguarded(text: str) -> str:
    return text[1:] if text.startswith("'") and _FORMULA.match(text) else text


def _cell(value: object) -> object:
    if isinstance(value, float):
        return repr(float(value))
    return guarded(value) if isinstance(value, str) else value

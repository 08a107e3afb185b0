"""Hashes of what in a bundle cannot be recomputed: the page, the total assets and the findings.

Nothing is signed. A bundle shows in two other places that it was written with a seal, so one that
has lost it does not pass for an older bundle.
"""

import hashlib
import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any

FILE, PAGE = "manifest.json", "report.html"
UNSEALED = (
    f"{PAGE} is not covered: this bundle was written before pages were sealed. "
    "Trust summary.json and the CSV files, or export it again"
)


def seal(page: bytes, summary: dict[str, Any], total_assets: Sequence[float | None]) -> str:
    return json.dumps({"sha256": _hashes(page, summary, total_assets)}, indent=2) + "\n"


def is_sealed(summary: dict[str, Any], total_assets: Sequence[float | None]) -> bool:
    """`total_assets` is empty if the bundle has no such column."""
    return bool(total_assets) or "cross_check" in (summary.get("analysis") or {})


def seal_faults(
    folder: Path, summary: dict[str, Any], total_assets: Sequence[float | None]
) -> list[str]:
    if not is_sealed(summary, total_assets):
        return []
    try:
        stated = dict(json.loads((folder / FILE).read_bytes())["sha256"])
        found = _hashes((folder / PAGE).read_bytes(), summary, total_assets)
    except OSError as error:
        return [f"{Path(error.filename).name}: {error.strerror}, but the bundle was sealed with it"]
    except (ValueError, KeyError, TypeError):
        return [f"{FILE} is damaged"]
    return [
        f"{name}: not as written, by the hash in {FILE}"
        for name, digest in found.items()
        if stated.get(name) != digest
    ]


def _hashes(
    page: bytes, summary: dict[str, Any], total_assets: Sequence[float | None]
) -> dict[str, str]:
    """Of the content, so that a copy with other line ends or indentation still holds."""
    parts = {
        PAGE: page.replace(b"\r\n", b"\n"),
        "summary.json": json.dumps(summary, sort_keys=True).encode(),
        "total_assets": json.dumps([a if a is None else float(a) for a in total_assets]).encode(),
    }
    return {name: hashlib.sha256(content).hexdigest() for name, content in parts.items()}

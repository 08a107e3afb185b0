"""A table of banks and the banks that succeed them."""

import csv
from pathlib import Path

from riskgap.errors import InputError


def read_successors(path: Path) -> dict[str, str | None]:
    try:
        rows = list(csv.DictReader(path.read_text("utf-8-sig").splitlines()))
        return {row["bank"]: row["successor"] or None for row in rows}
    except (OSError, ValueError, KeyError) as error:
        raise InputError(f"{path}: not a table of bank and successor ({error})") from None

"""Writing bundles and pages, and knowing those that riskgap wrote.

A summary nearby proves nothing: `analyse --json > summary.json` puts one beside the user's own
banks.csv. So each table is compared with what that summary says of it.
"""

import os
import re
from collections.abc import Collection
from pathlib import Path
from typing import Any

from riskgap.assessment.limited_gap import WITHIN_LIMITS
from riskgap.assessment.period import Assessment
from riskgap.audit import bundle, checksums
from riskgap.audit.replacing import FOREIGN, OutputFolder, check_parent
from riskgap.errors import InputError
from riskgap.intake.prepared import PreparedPeriod
from riskgap.upgrade import summary_from

# How every release has begun a page.
_PAGE_START = re.compile(
    rb'<!doctype html>\s*<html lang="en">.*?Content-Security-Policy.*?<title>'
    rb"(riskgap: avoidable systemic risk|Avoidable systemic risk \xc2\xb7 riskgap)</title>",
    re.DOTALL,
)
_ACTUAL = bundle.NETWORK_FILES["actual"]
_LINK_COLUMNS = {"period", "lender", "borrower", "amount", "layer", "estimated"}
_SHEET_COLUMNS = {
    "period",
    "bank",
    "name",
    "equity",
    "credit_risk",
    "total_assets",
    "reported_equity",
}


class _BundleFolder(OutputFolder):
    def is_as_written(self, name: str) -> bool:
        if name == checksums.PAGE:
            return _is_page(self.path / name)
        return _is_as_summarised(self.path, name)


def check_folder(folder: Path, inputs: Collection[Path] = (), within_limits: bool = False) -> None:
    """Before a solve, for the files that it will write."""
    lacking = ["least_peak", *([] if within_limits else [WITHIN_LIMITS])]
    unwritten = {bundle.NETWORK_FILES[network] for network in lacking}
    _BundleFolder(folder, inputs).check(name for name in bundle.FILES if name not in unwritten)


def write_bundle(
    assessment: Assessment, folder: Path, page: str, inputs: Collection[Path] = ()
) -> None:
    """Raises InputError, with nothing written, if an input or a user's file would be replaced."""
    _BundleFolder(folder, inputs).replace(bundle.contents(assessment, page), bundle.FILES)


def input_files(prepared: PreparedPeriod) -> list[Path]:
    """Those that it was read from, by paths that hold in any working folder."""
    account = prepared.quality.reading
    return [Path(one.file).absolute() for one in account.files] if account else []


def check_page(path: Path) -> None:
    """The same for a page alone. An empty file, as `mktemp` makes one, holds nothing to lose."""
    check_parent(path)
    if path.is_file() and not path.stat().st_size:
        return
    if os.path.lexists(path) and not (path.is_file() and _is_page(path)):
        raise InputError(f"writing there would replace {path}, {FOREIGN}. Choose another name")


def _is_page(path: Path) -> bool:
    try:
        content = path.read_bytes()
    except OSError:
        return False
    if (intact := checksums.page_is_intact(content)) is not None:
        return intact
    return bool(_PAGE_START.match(content[:4000]))


def _is_as_summarised(folder: Path, name: str) -> bool:
    claimed = bundle.read_summary(folder)
    if not summary_from(claimed).options:  # a bundle's summary always has them
        return False
    if name == bundle.SUMMARY:
        return True
    rows = list(bundle.read_rows(folder / name))
    if any(row["period"] != claimed["period"] for row in rows):
        return False
    if name == bundle.BREACHES:
        stated = [{"period": claimed["period"]} | one for one in claimed["breaches"]]
        return rows == [{key: str(value) for key, value in one.items()} for one in stated]
    if name == "banks.csv":
        return _same_banks(rows, claimed, claimed["banks"][0].keys(), {"period", "estimated"})
    if name == "input/banks.csv":
        same = _same_banks(rows, claimed, {"bank", "name", "equity"}, _SHEET_COLUMNS)
        return same and _has_its_hashes(folder, claimed)
    network = next(network for network, file in bundle.NETWORK_FILES.items() if file == name)
    banks, actual = [bank["bank"] for bank in claimed["banks"]], folder / _ACTUAL
    layers = bundle.layers_of(bundle.read_rows(actual) if actual.exists() else rows)
    return (
        all(row.keys() <= _LINK_COLUMNS for row in rows)
        and all(row["amount"] == repr(float(row["amount"])) for row in rows)
        and bundle.network_of(rows, banks, layers).digest == claimed[network]["digest"]
    )


def _has_its_hashes(folder: Path, claimed: dict[str, Any]) -> bool:
    """Those that cover the rest of input/banks.csv, as far as the files that hold them remain."""
    page, assets = folder / checksums.PAGE, bundle.read_total_assets(folder)
    if page.is_file() and not checksums.total_assets_are_intact(page.read_bytes(), assets):
        return False
    if not (folder / _ACTUAL).exists():
        return True
    return bundle.read_market(folder)[0].digest == claimed["input_digest"]


def _same_banks(
    rows: list[dict[str, str]], claimed: dict[str, Any], compared: Collection[str], more: set[str]
) -> bool:
    return len(rows) == len(claimed["banks"]) and all(
        row.keys() <= {*compared, *more}
        and all(row[key] == ("" if bank[key] is None else str(bank[key])) for key in compared)
        for row, bank in zip(rows, claimed["banks"], strict=True)
    )

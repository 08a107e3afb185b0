"""Writing bundles and pages over riskgap's earlier output, and never over anything else.

A name proves nothing, nor does a summary nearby: `analyse --json > summary.json` puts one beside
the user's own banks.csv. So each table is compared with what that summary says of it.
"""

import os
import re
from collections.abc import Collection, Iterable
from pathlib import Path
from typing import Any

from riskgap.assessment.limited_gap import WITHIN_LIMITS
from riskgap.assessment.period import Assessment
from riskgap.audit import bundle, checksums
from riskgap.common.writing import write_files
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
_FOREIGN = "which riskgap did not write, or which has been changed since"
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


def check_folder(folder: Path, inputs: Collection[Path] = (), within_limits: bool = False) -> None:
    """Before a solve, for the files that it will write."""
    lacking = ["least_peak", *([] if within_limits else [WITHIN_LIMITS])]
    unwritten = {bundle.NETWORK_FILES[network] for network in lacking}
    _check_files(folder, [name for name in bundle.FILES if name not in unwritten], inputs)


def write_bundle(
    assessment: Assessment, folder: Path, page: str, inputs: Collection[Path] = ()
) -> None:
    """Raises InputError, with nothing written, if an input or a user's file would be replaced."""
    texts = bundle.contents(assessment, page)
    _check_files(folder, texts, inputs)
    others = [name for name in bundle.FILES if name not in texts]
    outdated = [name for name in others if not _reason_to_keep(folder, name, inputs)]
    write_files({folder / name: text for name, text in texts.items()})
    for name in outdated:
        (folder / name).unlink(missing_ok=True)


def input_files(prepared: PreparedPeriod) -> list[Path]:
    """Those that it was read from, by paths that hold in any working folder."""
    account = prepared.quality.reading
    return [Path(one.file).absolute() for one in account.files] if account else []


def _check_files(folder: Path, names: Iterable[str], inputs: Collection[Path]) -> None:
    for name in names:
        path = folder / name
        _check_parent(path)
        if cause := _reason_to_keep(folder, name, inputs):
            raise InputError(f"writing there would replace {path}, {cause}. Choose another folder")


def _reason_to_keep(folder: Path, name: str, inputs: Collection[Path]) -> str | None:
    path = folder / name
    if not os.path.lexists(path):
        return None
    if path.is_file() and any(_is_same_file(path, one) for one in inputs):
        return "which is an input"
    if path.is_symlink():
        return "which is a link"
    if not path.is_file():
        return "which is not a regular file"
    try:
        ours = _is_page(path) if name == checksums.PAGE else _is_as_summarised(folder, name)
    except (*bundle.DAMAGE, OSError, RecursionError):
        ours = False
    return None if ours else _FOREIGN


def check_page(path: Path) -> None:
    """The same for a page alone. An empty file, as `mktemp` makes one, holds nothing to lose."""
    _check_parent(path)
    if path.is_file() and not path.stat().st_size:
        return
    if os.path.lexists(path) and not (path.is_file() and _is_page(path)):
        raise InputError(f"writing there would replace {path}, {_FOREIGN}. Choose another name")


def check_replaceable(path: Path, is_ours: bool) -> None:
    """For a file whose writer can tell whether its content is as it was written."""
    _check_parent(path)
    if os.path.lexists(path) and (path.is_symlink() or not is_ours):
        cause = "which is a link" if path.is_symlink() else _FOREIGN
        raise InputError(f"writing there would replace {path}, {cause}. Choose another folder")


def _check_parent(path: Path) -> None:
    nearest = next(one for one in (*path.parents, Path.cwd()) if os.path.lexists(one))
    if not nearest.is_dir():
        raise InputError(f"{nearest} is not a folder")
    if not os.access(nearest, os.W_OK | os.X_OK):
        raise InputError(f"{nearest}: no permission to write there")


def _is_same_file(path: Path, other: Path) -> bool:
    try:
        return path.samefile(other)
    except (OSError, ValueError):  # an archive's member, or a data frame
        return False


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

"""An assessment as a folder of plain files, which holds all that is needed to check it."""

import csv
import io
import json
import os
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

from riskgap.assessment import Assessment
from riskgap.errors import InputError
from riskgap.report.summary import FORMAT, summary
from riskgap.report.writing import write_files
from riskgap.risk.market import Market
from riskgap.risk.network import Network
from riskgap.spreadsheet import guarded, unguarded

NETWORK_FILES = {
    "actual": "input/exposures.csv",
    "benchmark": "benchmark.csv",
    "milp": "milp.csv",
    "maximum": "maximum.csv",
    "least_peak": "least_peak.csv",
}
OPTIONAL = "least_peak"  # few assessments have this network


def check_folder(folder: Path) -> None:
    """A bundle may replace an earlier one, but never the user's own files of the same names."""
    nearest = next(path for path in (folder, *folder.absolute().parents) if os.path.lexists(path))
    if not nearest.is_dir():
        raise InputError(f"{nearest} is not a folder")
    if not os.access(nearest, os.W_OK | os.X_OK):
        raise InputError(f"{nearest}: no permission to write there")
    for name in ("banks.csv", "input/banks.csv", *NETWORK_FILES.values()):
        if (folder / name).exists() and not (folder / "summary.json").exists():
            raise InputError(f"writing there would replace {folder / name}. Choose another folder")


def write_bundle(assessment: Assessment, folder: Path, page: str) -> None:
    check_folder(folder)
    texts = tables(assessment) | {"report.html": page}
    texts["summary.json"] = json.dumps(summary(assessment), indent=2) + "\n"
    outdated = _has_optional(folder) and OPTIONAL not in assessment.networks
    write_files({folder / name: text for name, text in texts.items()})
    if outdated:
        (folder / NETWORK_FILES[OPTIONAL]).unlink(missing_ok=True)


def tables(assessment: Assessment) -> dict[str, str]:
    """The bundle's CSV files. Numbers keep every digit, so they read back to the same bits."""
    prepared, market = assessment.input, assessment.input.market
    period = {"period": prepared.period.isoformat()}
    mark = {"estimated": "true"} if prepared.quality.estimated else {}
    layered = market.layers != ("",)
    sheets = zip(market.banks, prepared.names, market.equity, market.credit_risk, strict=True)
    texts = {
        "banks.csv": _csv([period | bank | mark for bank in summary(assessment)["banks"]]),
        "input/banks.csv": _csv(
            [
                period | {"bank": bank, "name": name, "equity": equity, "credit_risk": risk}
                for bank, name, equity, risk in sheets
            ]
        ),
    }
    header = ["period", "lender", "borrower", "amount", *["layer"] * layered, *mark]
    for name in assessment.networks:
        rows = (link | period | mark for link in assessment.links(name))
        texts[NETWORK_FILES[name]] = _csv(rows, header)
    return texts


def read_summary(folder: Path) -> dict[str, Any]:
    path = folder / "summary.json"
    try:
        document = json.loads(path.read_bytes())
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: {getattr(error, 'strerror', error)}") from None
    if not isinstance(document, dict) or document.get("format") != FORMAT:
        raise InputError(f"{path}: not a summary in a format that this riskgap reads")
    return document


def read_networks(folder: Path) -> tuple[Market, tuple[str | None, ...], dict[str, Network]]:
    """The input with its banks' names, and the solved networks. Raises ValueError if damaged."""
    sheets = list(read_rows(folder / "input/banks.csv"))
    position = {sheet["bank"]: index for index, sheet in enumerate(sheets)}
    files = {n: file for n, file in NETWORK_FILES.items() if n != OPTIONAL or _has_optional(folder)}
    links = {name: list(read_rows(folder / file)) for name, file in files.items()}
    layers = sorted({link.get("layer", "") for link in links["actual"]}) or [""]
    networks = {}
    for name, rows in links.items():
        try:
            ends = ([position[row[end]] for row in rows] for end in ("borrower", "lender"))
            layer = [layers.index(row.get("layer", "")) for row in rows]
            amounts = [float(row["amount"]) for row in rows]
            networks[name] = Network.from_links(len(sheets), next(ends), next(ends), amounts, layer)
        except (KeyError, ValueError) as error:
            raise ValueError(f"{NETWORK_FILES[name]}: {error}") from None
    equity, risk = (np.array([float(s[key]) for s in sheets]) for key in ("equity", "credit_risk"))
    market = Market(tuple(position), equity, risk, networks.pop("actual"), tuple(layers))
    return market, tuple(sheet["name"] or None for sheet in sheets), networks


def read_rows(path: Path) -> Iterator[dict[str, str]]:
    try:
        text = path.read_bytes().decode("utf-8-sig")
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
    return parse_rows(text)


def parse_rows(text: str) -> Iterator[dict[str, str]]:
    for row in csv.DictReader(io.StringIO(text, newline=""), restval=""):
        yield {name: unguarded(str(cell)) for name, cell in row.items()}


def _has_optional(folder: Path) -> bool:
    """The summary decides: a file of that name may be the user's own."""
    try:
        return OPTIONAL in read_summary(folder)
    except InputError:
        return False


def _csv(rows: Iterable[dict[str, Any]], header: list[str] | None = None) -> str:
    rows, text = list(rows), io.StringIO()
    writer = csv.DictWriter(text, header or list(rows[0]), extrasaction="ignore")
    writer.writeheader()
    writer.writerows({name: _cell(value) for name, value in row.items()} for row in rows)
    return text.getvalue()


def _cell(value: object) -> object:
    if isinstance(value, float):
        return repr(float(value))
    return guarded(value) if isinstance(value, str) else value

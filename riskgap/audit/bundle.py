"""An assessment as a folder of plain files, which holds all that is needed to check it."""

import csv
import io
import json
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from riskgap import upgrade
from riskgap.assessment.limited_gap import WITHIN_LIMITS
from riskgap.assessment.period import Assessment
from riskgap.assessment.summary import FORMAT, Summary, breaches_csv, summary
from riskgap.audit import checksums
from riskgap.common.writing import csv_text, unguarded
from riskgap.errors import InputError
from riskgap.intake.prepared import PreparedPeriod
from riskgap.risk.arrays import Floats
from riskgap.risk.market import Market
from riskgap.risk.network import Network

NETWORK_FILES = {
    "actual": "input/exposures.csv",
    "benchmark": "benchmark.csv",
    "milp": "milp.csv",
    "maximum": "maximum.csv",
    "least_peak": "least_peak.csv",
    WITHIN_LIMITS: "within_limits.csv",
}
SUMMARY, BREACHES = "summary.json", "breaches.csv"
FILES = ("banks.csv", "input/banks.csv", *NETWORK_FILES.values(), BREACHES, SUMMARY, checksums.PAGE)
DAMAGE = (ValueError, KeyError, TypeError, IndexError, csv.Error)  # raised by altered content


def contents(assessment: Assessment, page: str) -> dict[str, str]:
    """Every file's text, by its name."""
    texts, document = tables(assessment), summary(assessment)
    texts[SUMMARY] = json.dumps(document, indent=2) + "\n"
    texts[checksums.PAGE] = checksums.with_checksum(page, document, _total_assets(assessment.input))
    return texts


def tables(assessment: Assessment) -> dict[str, str]:
    """The bundle's CSV files."""
    prepared, market = assessment.input, assessment.input.market
    period = {"period": prepared.period.isoformat()}
    mark = {"estimated": "true"} if prepared.quality.estimated else {}
    layered = market.layers != ("",)
    columns: dict[str, Any] = {
        "bank": market.banks,
        "name": prepared.names,
        "equity": market.equity,
        "credit_risk": market.credit_risk,
        "total_assets": _total_assets(prepared),  # even if empty: it shows that there is a checksum
    }
    if market.unfloored_equity is not None:
        columns["reported_equity"] = market.unfloored_equity
    sheets = (dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True))
    texts = {
        "banks.csv": csv_text([period | bank | mark for bank in summary(assessment)["banks"]]),
        "input/banks.csv": csv_text(period | sheet for sheet in sheets),
    }
    header = ["period", "lender", "borrower", "amount", *["layer"] * layered, *mark]
    for name in assessment.networks:
        rows = (link | period | _mark_of(link, mark) for link in assessment.links(name))
        texts[NETWORK_FILES[name]] = csv_text(rows, header)
    if assessment.limits:
        texts[BREACHES] = breaches_csv(assessment)
    return texts


def read_summary(folder: Path) -> dict[str, Any]:
    path = folder / SUMMARY
    try:
        document = json.loads(path.read_bytes())
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: {getattr(error, 'strerror', error)}") from None
    if not isinstance(document, dict) or document.get("format") != FORMAT:
        raise InputError(f"{path}: not a summary in a format that this riskgap reads")
    return document


def read_networks(folder: Path) -> tuple[Market, tuple[str | None, ...], dict[str, Network]]:
    """As `read_market`, with the solved networks that the summary names."""
    (market, names), claimed = read_market(folder), read_summary(folder)
    solved = [name for name in NETWORK_FILES if name != "actual" and name in claimed]
    networks = {name: _read_network(folder, name, market.banks, market.layers) for name in solved}
    return market, names, networks


def read_market(folder: Path) -> tuple[Market, tuple[str | None, ...]]:
    """The input, with its banks' names. Raises ValueError if it is damaged."""
    sheets = list(read_rows(folder / "input/banks.csv"))

    def column(name: str) -> Floats:
        return np.array([float(sheet[name]) for sheet in sheets])

    banks = tuple(sheet["bank"] for sheet in sheets)
    loans = list(read_rows(folder / NETWORK_FILES["actual"]))
    layers, listed = layers_of(loans), None
    network = _read_network(folder, "actual", banks, layers)
    if read_summary(folder)["quality"].get("links") == "partly_estimated":
        listed = network_of([row for row in loans if row["estimated"] == "false"], banks, layers)
    unfloored = column("reported_equity") if "reported_equity" in sheets[0] else None
    equity, credit_risk = column("equity"), column("credit_risk")
    market = Market(banks, equity, credit_risk, network, layers, unfloored, listed)
    return market, tuple(sheet["name"] or None for sheet in sheets)


def layers_of(rows: Iterable[dict[str, str]]) -> tuple[str, ...]:
    return tuple(sorted({row.get("layer", "") for row in rows})) or ("",)


def network_of(rows: list[dict[str, str]], banks: Sequence[str], layers: Sequence[str]) -> Network:
    position = {bank: index for index, bank in enumerate(banks)}
    borrower, lender = ([position[row[end]] for row in rows] for end in ("borrower", "lender"))
    layer = [layers.index(row.get("layer", "")) for row in rows]
    amounts = [float(row["amount"]) for row in rows]
    return Network.from_links(len(banks), borrower, lender, amounts, layer)


def read_period(folder: Path, claimed: Summary) -> tuple[PreparedPeriod, dict[str, Network]]:
    """As `read_networks`, with the total assets and what the summary says of the input."""
    market, names, networks = read_networks(folder)
    assets = read_total_assets(folder)
    prepared = PreparedPeriod(
        claimed.period, market, names, claimed.quality, claimed.policy, assets
    )
    return prepared, networks


def read_total_assets(folder: Path) -> tuple[float | None, ...]:
    """Empty for a bundle from before they were written."""
    cells = (sheet.get("total_assets") for sheet in read_rows(folder / "input/banks.csv"))
    return tuple(float(cell) if cell else None for cell in cells if cell is not None)


def read_intact(folder: Path) -> tuple[PreparedPeriod, dict[str, Network]]:
    """The input and all networks, if they match their hashes. Nothing is recomputed."""
    claimed = read_summary(folder)
    try:
        prepared, networks = read_period(folder, upgrade.summary_from(claimed))
        networks = {"actual": prepared.market.network, **networks}
        intact = (
            prepared.market.digest == claimed["input_digest"]
            and all(links.digest == claimed[name]["digest"] for name, links in networks.items())
            and not checksums.checksum_faults(folder, claimed, prepared.total_assets)
        )
    except InputError:
        raise
    except DAMAGE:
        intact = False
    if not intact:
        raise InputError(f"{folder}: the bundle is altered or damaged. `riskgap verify` says where")
    return prepared, networks


def read_rows(path: Path) -> Iterator[dict[str, str]]:
    try:
        text = path.read_bytes().decode("utf-8-sig")
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
    return parse_rows(text)


def parse_rows(text: str) -> Iterator[dict[str, str]]:
    for row in csv.DictReader(io.StringIO(text, newline=""), restval=""):
        yield {name: unguarded(str(cell)) for name, cell in row.items()}


def _mark_of(link: dict[str, Any], of_market: dict[str, str]) -> dict[str, str]:
    return {"estimated": str(link["estimated"]).lower()} if "estimated" in link else of_market


def _total_assets(prepared: PreparedPeriod) -> tuple[float | None, ...]:
    return prepared.total_assets or (None,) * prepared.market.size


def _read_network(folder: Path, name: str, banks: Sequence[str], layers: Sequence[str]) -> Network:
    rows = list(read_rows(folder / NETWORK_FILES[name]))
    try:
        return network_of(rows, banks, layers)
    except (KeyError, ValueError) as error:
        raise ValueError(f"{NETWORK_FILES[name]}: {error}") from None

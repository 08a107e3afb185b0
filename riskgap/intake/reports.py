"""Reported rows in the one shape that files, the store and warehouses all deliver."""

from dataclasses import dataclass

import pyarrow as pa

BANK_SCHEMA = pa.schema(
    [
        ("period", pa.date32()),
        ("bank", pa.string()),
        ("equity", pa.float64()),
        ("total_assets", pa.float64()),
        ("credit_risk", pa.float64()),
        ("name", pa.string()),
        ("total_liabilities", pa.float64()),
        ("group", pa.string()),
        ("interbank_assets", pa.float64()),
        ("interbank_liabilities", pa.float64()),
    ]
)
EXPOSURE_SCHEMA = pa.schema(
    [
        ("period", pa.date32()),
        ("lender", pa.string()),
        ("borrower", pa.string()),
        ("amount", pa.float64()),
        ("layer", pa.string()),
    ]
)


@dataclass(frozen=True)
class Reports:
    """Rows of any number of periods, before any rule is applied. What is not reported is null."""

    banks: pa.Table
    exposures: pa.Table

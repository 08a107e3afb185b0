"""`riskgap ingest` against a bare `psql \\copy`:  python -m benchmarks.ingest"""

import os
import sys
import tempfile
from pathlib import Path

import numpy as np
import psycopg
import pyarrow as pa
import pyarrow.csv

from benchmarks.common import measured, print_markdown
from riskgap.storage.embedded import EmbeddedServer

BANKS = 10_000
ROWS = (100_000, 1_000_000, 5_000_000)


def write_files(folder: Path, rows: int) -> None:
    """A simulated period, in which no pair is listed twice."""
    rng, names = np.random.default_rng(0), pa.array(f"BANK{n:05}" for n in range(BANKS))
    equity = rng.lognormal(12, 1, BANKS).round(2)
    lender, offset = np.divmod(rng.choice(BANKS * (BANKS - 1), rows, replace=False), BANKS - 1)
    tables = {
        "banks": {"bank": names, "equity": equity, "total_assets": 15 * equity},
        "exposures": {
            "lender": names.take(lender),
            "borrower": names.take((lender + 1 + offset) % BANKS),
            "amount": rng.lognormal(5, 1, rows).round(2),
        },
    }
    for name, columns in tables.items():
        period = pa.repeat("2024-12-31", BANKS if name == "banks" else rows)
        plain = pa.csv.WriteOptions(quoting_style="none")
        pa.csv.write_csv(pa.table({"period": period, **columns}), folder / f"{name}.csv", plain)


def compare(folder: Path, url: str, rows: int) -> list[str]:
    write_files(folder, rows)
    copy = (
        r"\copy riskgap.exposure (period, lender, borrower, amount) "
        f"FROM '{folder}/exposures.csv' (FORMAT csv, HEADER)"
    )
    files = ["--banks", folder / "banks.csv", "--exposures", folder / "exposures.csv"]
    ingest = [sys.executable, "-m", "riskgap", "ingest", *files]
    cells = [f"{rows:,}"]
    for command, empty in ((["psql", "-Xc", copy, url], True), (ingest, True), (ingest, False)):
        with psycopg.connect(url, autocommit=True) as connection:
            if empty:
                connection.execute("TRUNCATE riskgap.exposure, riskgap.bank_report")
            connection.execute("CHECKPOINT")
        usage = measured(command)
        assert usage.succeeded
        cells.append(f"{usage.seconds:.1f} s" + f", {usage.peak_mb:,.0f} MB" * (command is ingest))
    return cells


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        server = EmbeddedServer(Path(scratch))
        server.start()
        try:
            os.environ["RISKGAP_DATABASE_URL"] = server.url
            measured([sys.executable, "-m", "riskgap", "db", "upgrade"])
            print_markdown(
                ["Exposure rows", r"`psql \copy`", "`ingest`", "`ingest` again, as a correction"],
                (compare(Path(scratch), server.url, rows) for rows in ROWS),
            )
        finally:
            server.stop()


if __name__ == "__main__":
    main()

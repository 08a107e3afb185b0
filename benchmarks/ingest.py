"""How fast reports load.

python -m benchmarks.ingest                 `ingest` against a bare `psql \\copy`
python -m benchmarks.ingest --against DIR   a million rows, in turns with the checkout in DIR
python -m benchmarks.ingest --archives      small archives that unpack to 10 GB
"""

import argparse
import bz2
import gzip
import lzma
import os
import statistics
import sys
import tempfile
import zipfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

import numpy as np
import psycopg
import pyarrow as pa
import pyarrow.csv

from benchmarks.common import measured, print_markdown
from riskgap.storage.server.embedded import EmbeddedServer

RISKGAP = [sys.executable, "-m", "riskgap"]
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
    ingest = [*RISKGAP, "ingest", *files]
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


def against_psql(folder: Path) -> None:
    with store(folder / "store") as url:
        print_markdown(
            ["Exposure rows", r"`psql \copy`", "`ingest`", "`ingest` again, as a correction"],
            (compare(folder, url, rows) for rows in ROWS),
        )


def side_by_side(folder: Path, other: Path, rounds: int) -> None:
    """Each checkout has a store of its own, since their schemas may differ."""
    write_files(folder, 1_000_000)
    files = ["--banks", folder / "banks.csv", "--exposures", folder / "exposures.csv"]
    checkouts = {"this": Path(__file__).parents[1], "other": other.resolve()}
    usages = {name: [] for name in checkouts}
    os.chdir(folder)  # or the working folder's riskgap would be the one that runs
    with ExitStack() as servers:
        urls = {}
        for name, checkout in checkouts.items():
            os.environ["PYTHONPATH"] = str(checkout)
            urls[name] = servers.enter_context(store(folder / name))
        for name in [*checkouts] * rounds:
            os.environ.update(PYTHONPATH=str(checkouts[name]), RISKGAP_DATABASE_URL=urls[name])
            with psycopg.connect(urls[name], autocommit=True) as connection:
                connection.execute("TRUNCATE riskgap.exposure, riskgap.bank_report")
                connection.execute("CHECKPOINT")
            usages[name].append(measured([*RISKGAP, "ingest", *files]))
    assert all(run.succeeded for runs in usages.values() for run in runs)
    print_markdown(
        ["Checkout", "Median", "Each run", "Memory"],
        (
            [
                name,
                f"{statistics.median(run.seconds for run in runs):.2f} s",
                ", ".join(f"{run.seconds:.2f}" for run in runs),
                f"{max(run.peak_mb for run in runs):,.0f} MB",
            ]
            for name, runs in usages.items()
        ),
    )


def archives(folder: Path) -> None:
    piece, pieces = b"2024-12-31,A,B,1000\n" * 500_000, 1_000
    for name, pack in (("gz", gzip), ("bz2", bz2), ("xz", lzma)):  # their streams can be joined
        (folder / f"loans.{name}").write_bytes(pack.compress(piece) * pieces)
    with (
        zipfile.ZipFile(
            folder / "loans.zip", "w", zipfile.ZIP_DEFLATED, compresslevel=1
        ) as archive,
        archive.open("loans.csv", "w", force_zip64=True) as member,
    ):
        for _ in range(pieces):
            member.write(piece)
    rows = []
    for path in sorted(folder.glob("loans.*")):
        usage = measured([*RISKGAP, "measure", "--banks", path])
        assert not usage.succeeded
        size = f"{path.stat().st_size / 1e6:.1f} MB"
        rows.append([path.suffix, size, f"{usage.seconds:.1f} s", f"{usage.peak_mb:,.0f} MB"])
    print_markdown(["Archive", "Size", "Refused in", "Memory"], rows)


@contextmanager
def store(home: Path) -> Iterator[str]:
    server = EmbeddedServer(home)
    server.start()
    try:
        os.environ["RISKGAP_DATABASE_URL"] = server.url
        measured([*RISKGAP, "db", "upgrade"])
        yield server.url
    finally:
        server.stop()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--against", type=Path, metavar="DIR")
    parser.add_argument("--rounds", type=int, default=5)
    parser.add_argument("--archives", action="store_true")
    asked = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        if asked.archives:
            archives(Path(scratch))
        elif asked.against:
            side_by_side(Path(scratch), asked.against, asked.rounds)
        else:
            against_psql(Path(scratch))


if __name__ == "__main__":
    main()

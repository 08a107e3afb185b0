import bz2
import gzip
import io
import lzma
import tarfile
import tracemalloc
import zipfile
from pathlib import Path

import pandas as pd
import pyarrow as pa
import pytest

from riskgap import InputError
from tests.intake.sample import BANKS, LOANS, assert_right, measured, said, text, with_column

CSV = text(LOANS).encode()


def frame(rows):
    return pd.DataFrame(rows[1:], columns=rows[0])


def zipped(files):
    with zipfile.ZipFile(packed := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in files.items():
            archive.writestr(name, data)
    return packed.getvalue()


def tarred(data):
    with tarfile.open(fileobj=(packed := io.BytesIO()), mode="w:gz") as archive:
        member = tarfile.TarInfo("./q4/loans.csv")
        member.size = len(data)
        archive.addfile(member, io.BytesIO(data))
    return packed.getvalue()


NAMED = with_column(LOANS, "lender name", ["First Savings", "", "Zwei"])
FORMS = {
    "gzip": gzip.compress(CSV),
    "bzip2": bz2.compress(CSV),
    "xz": lzma.compress(CSV),
    "tar": tarred(CSV),
    "zip": zipped({"a.csv": CSV, "__MACOSX/._a.csv": b"\0", "README.txt": "Loans"}),
    "single spaces": text(LOANS, " "),
    "right-aligned": "".join("".join(f"{c:>20}" for c in row) + "\n" for row in NAMED),
    "left-aligned": "Loans, Q4\n\n" + "".join("".join(f"{c:<20}" for c in r) + "\n" for r in NAMED),
    "printed by pandas": frame(NAMED).to_string(index=False),
    "printed with its index": frame(LOANS).to_string(),
    "written by R": '"period" "lender" "borrower" "amount"\n'
    + "".join(f'"{n}" "{d}" "{a}" "{b}" {x}\n' for n, (d, a, b, x) in enumerate(LOANS[1:], 1)),
    "psql": text([LOANS[0], ["------+------+------+------"], *LOANS[1:], ["(10 rows)"]], " | "),
    "sqlcmd": text([LOANS[0], ["------"] * 4, *LOANS[1:], [], ["(10 rows affected)"]], "   "),
    "markdown": text([["", *row, ""] for row in [LOANS[0], [":---"] * 4, *LOANS[1:]]], "|"),
    **{
        f"JSON {orient}": frame(LOANS).to_json(orient=orient)
        for orient in ("records", "columns", "index", "split", "table")
    },
    "JSON lines": frame(LOANS).to_json(orient="records", lines=True),
}


@pytest.mark.parametrize("form", FORMS)
def test_a_table_in_any_wrapping_gives_the_same_figures(form):
    assert_right(measured(loans=FORMS[form]))


def test_one_archive_or_folder_may_hold_both_tables_in_many_files():
    files = {
        "banks.csv": text(BANKS),
        "a.csv": text(LOANS[:4]),
        "b.csv": text([LOANS[0], *LOANS[4:]], ";"),
    }
    Path("q4.zip").write_bytes(zipped(files))
    zipfile.ZipFile("q4.zip").extractall("q4")
    Path("q4/notes.md").write_text("# Notes")
    for path in (Path("q4.zip"), Path("q4")):
        assert_right(measured(path, path))
    again = measured(BANKS, [Path("q4/a.csv"), Path("q4")])
    assert_right(again)
    assert "q4/notes.md (no table)" in again["quality"]["reading"]["passed_over"]
    Path("q4/c.csv").write_text(text([LOANS[0], [*LOANS[1][:3], -1]]))
    with pytest.raises(InputError, match=r"q4/c.csv, row 2 .*negative"):
        measured(BANKS, Path("q4"))
    Path("q4/c.csv").write_text(text(LOANS[:2]))
    with pytest.raises(InputError, match=r"same pair is in q4/a.csv, row 2.*--ignore file"):
        measured(BANKS, Path("q4"))
    assert "added up 1 loan" in said(measured(BANKS, Path("q4"), ignore="file"))["repeated_pair"]
    Path("q4/c.csv").write_text("period,from,to,sum\n")
    with pytest.raises(InputError, match=r"q4/c.csv: no column for lender"):
        measured(BANKS, Path("q4"))


@pytest.mark.parametrize("pack", [gzip.compress, tarred, lambda data: zipped({"a.csv": data})])
def test_an_archive_over_the_limit_is_refused_without_being_held(monkeypatch, pack):
    monkeypatch.setattr("riskgap.intake.limits.PACKING_ALLOWANCE", 1_000_000)
    packed = pack(b"0" * 20_000_000)
    tracemalloc.start()
    with pytest.raises(InputError, match="bytes when unpacked is over the limit"):
        measured(loans=packed)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 10_000_000


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (gzip.compress(CSV)[:-12], "not a readable archive"),
        (zipped({"a.csv.gz": gzip.compress(CSV)}), "an archive within an archive"),
        (zipped({"README": "none"}), "holds no table of exposures"),
        (b"<html><table>", "XML or HTML. Save the table as CSV"),
        (b"<stata_dta>", "a Stata file"),
        (b'{"a": [1], "b": 2}', "this JSON is not a table"),
        (b"\xd0\xcf\x11\xe0" + bytes(600), "not a readable workbook"),
        (b"\xff\xff\xff\xff\x78\0\0\0", "an Arrow stream"),
    ],
    ids=range(8),
)
def test_what_is_no_table_is_called_by_its_name(data, message):
    with pytest.raises(InputError, match=message):
        measured(loans=data)


def test_data_frames_are_read_like_files():
    banks, loans = frame(BANKS), frame(LOANS)
    floats = loans.astype({"lender": float, "borrower": "category"})
    floats["period"] = pd.PeriodIndex(["2024Q4"] * len(loans), freq="Q")
    banks["group"] = [None, float("nan"), pd.NA, "", 0]
    assert_right(measured(banks.set_index(["period", "bank"]), [floats[:3], floats[3:]]))
    assert_right(measured(banks, pa.Table.from_pandas(loans)))
    matrix = loans.pivot_table("amount", "lender", "borrower")
    assert_right(measured(banks, matrix, matrix="lender-rows", period="2024Q4"))
    loans.loc[2, "amount"] = -1
    with pytest.raises(InputError, match=r"the exposures data frame, row 3 .*negative"):
        measured(banks, loans)
    with pytest.raises(InputError, match="a path or a data frame, not dict"):
        measured(banks, {})

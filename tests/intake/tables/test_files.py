import zipfile
from datetime import date, datetime

import openpyxl
import pyarrow as pa
import pyarrow.parquet
import pytest
from hypothesis import given
from hypothesis import strategies as st

import riskgap
from riskgap import InputError
from tests.support.markets import market_of, plain_debtrank

BANKS = [
    ["period", "bank", "name", "equity", "total_assets"],
    ["2024-12-31", "007", "Crédit Zéro", 1500.5, 20000.0],
    ["2024-12-31", "NA", "North, Atlantic", 2250.0, 31000.25],
    ["2024-12-31", "Ö1", "Öster", 900.0, 1234567.5],
]
LOANS = [
    ["period", "lender", "borrower", "amount"],
    ["2024-12-31", "007", "NA", 1200.25],
    ["2024-12-31", "NA", "Ö1", 1000.0],
    ["2024-12-31", "Ö1", "007", 12.5],
]
CLEAN = market_of([[0, 0, 12.5], [1200.25, 0, 0], [0, 1000, 0]], [1500.5, 2250, 900])
SYNONYMS = {"lender": "Creditor", "borrower": "DEBTOR", "amount": "Exposure", "bank": "Bank ID"}


def text(rows, separator=",", number=repr, period=None, header=str, end="\n"):
    def cell(value):
        value = number(value) if isinstance(value, float) else value
        value = period if period and value == "2024-12-31" else value
        return f'"{value}"' if separator in value else value

    lines = [list(map(header, rows[0])), *rows[1:]]
    return "".join(separator.join(map(cell, line)) + end for line in lines)


def german(value):
    return f"{value:,}".translate(str.maketrans(",.", ".,"))


def measured(tmp_path, banks, loans, **options):
    for name, content in (("banks.csv", banks), ("loans.csv", loans)):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
    return riskgap.measure("banks.csv", "loans.csv", **options).summary


def assert_clean(summary):
    assert summary["period"] == "2024-12-31"
    assert [bank["bank"] for bank in summary["banks"]] == ["007", "NA", "Ö1"]
    assert [bank["equity"] for bank in summary["banks"]] == CLEAN.equity.tolist()
    assert [bank["debtrank"] for bank in summary["banks"]] == pytest.approx(plain_debtrank(CLEAN))


def workbook(path, sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append([datetime(2024, 12, 31) if cell == "2024-12-31" else cell for cell in row])
    book.save(path)
    return path


FORMS = {
    "clean": text,
    **{
        encoding: lambda rows, encoding=encoding: text(rows).encode(encoding)
        for encoding in ("utf-8-sig", "utf-16", "utf-32", "cp1252")
    },
    **{
        period: lambda rows, period=period: text(rows, period=period)
        for period in (
            *("2024Q4", "2024 Q4", "Q4 2024", "2024q4", "31.12.2024", "20241231", "45657"),
            *("12/31/2024", "31 Dec 2024", "2024-12", "2024-12-31 00:00:00"),
        )
    },
    "tabs": lambda rows: text(rows, "\t"),
    "windows lines": lambda rows: text(rows, end="\r\n"),
    "old mac lines": lambda rows: text(rows, end="\r"),
    "decimal commas": lambda rows: text(rows, ";", german),
    "thousands commas": lambda rows: text(rows, number="{:,}".format),
    "thousands spaces": lambda rows: text(rows, ";", lambda v: german(v).replace(".", "\u202f")),
    "swiss": lambda rows: text(rows, number=lambda v: f"{v:,}".replace(",", "'")),
    "exponents": lambda rows: text(rows, number="{:.9E}".format),
    "header case": lambda rows: text(rows, header=lambda h: f" {h.replace('_', ' ').title()} "),
    "synonyms": lambda rows: text(rows, header=lambda h: SYNONYMS.get(h, h)),
    "extra columns": lambda rows: text([["x", *row, "note"] for row in rows]),
    "titles": lambda rows: "Interbank return, final\nSource:,FMA\n\n" + text(rows),
    "empty rows": lambda rows: text(rows, end="\n\n,,,\n"),
    "trailing separators": lambda rows: text(rows, end=",\n"),
    "row of totals": lambda rows: text(
        [*rows, ["Total", *[""] * (len(rows[0]) - 2), sum(row[-1] for row in rows[1:])]]
    ),
    "decomposed accents": lambda rows: text(rows).replace("Ö1,007", "O\u03081,007"),
}


@pytest.mark.parametrize("form", FORMS)
def test_a_file_as_people_save_it_gives_the_clean_result(tmp_path, form):
    assert_clean(measured(tmp_path, FORMS[form](BANKS), FORMS[form](LOANS)))


def test_one_workbook_may_hold_both_tables(tmp_path):
    sheets = {"Notes": [["Read me"]], "Banks": [["Return"], [], *BANKS], "Loans": LOANS}
    path = workbook(tmp_path / "return.xlsx", sheets)
    assert_clean(riskgap.measure(path, path).summary)


def test_two_fitting_sheets_need_a_choice(tmp_path):
    path = workbook(tmp_path / "return.xlsx", {"Banks": BANKS, "Draft": LOANS[:2], "Final": LOANS})
    with pytest.raises(InputError, match="--exposures-sheet"):
        riskgap.measure(path, path)
    assert_clean(riskgap.measure(path, path, exposures_sheet="Final").summary)


def test_parquet_with_typed_columns(tmp_path):
    for name, (header, *rows) in (("banks", BANKS), ("loans", LOANS)):
        table = pa.table(dict(zip(header, zip(*rows, strict=True), strict=True)))
        table = table.set_column(0, "period", pa.array([datetime(2024, 12, 31)] * 3))
        pa.parquet.write_table(table, tmp_path / f"{name}.parquet")
    assert_clean(riskgap.measure("banks.parquet", "loans.parquet").summary)


BY_LENDER = [
    ["", "007", "NA", "Ö1", "Total"],
    ["007", "n/a", 1200.25, "", 1200.25],
    ["NA", 0.0, "-", 1000.0, 1000.0],
    ["Ö1", 12.5, "", "", 12.5],
    ["Total", 12.5, 1200.25, 1000.0, 2212.75],
]


@pytest.mark.parametrize("side", ["lender-rows", "borrower-rows"])
def test_a_matrix_is_read_as_the_user_says_and_never_guessed(tmp_path, side):
    rows = BY_LENDER if side == "lender-rows" else list(map(list, zip(*BY_LENDER, strict=True)))
    files = text(BANKS), "Exposures\n" + text(rows, ";", german)
    assert_clean(measured(tmp_path, *files, matrix=side, period="2024Q4"))
    book = workbook(tmp_path / "matrix.xlsx", {"Sheet": rows})
    assert_clean(riskgap.measure("banks.csv", book, matrix=side, period="2024Q4").summary)
    with pytest.raises(InputError, match="--matrix lender-rows"):
        measured(tmp_path, *files, period="2024Q4")
    with pytest.raises(InputError, match="--period"):
        measured(tmp_path, *files, matrix=side)


@pytest.mark.parametrize("cell", ["#N/A", "n/a", "=1+1"])
def test_an_unknown_cell_in_a_matrix_is_not_taken_for_zero(tmp_path, cell):
    (tmp_path / "banks.csv").write_text(text(BANKS))
    book = workbook(tmp_path / "matrix.xlsx", {"Sheet": [BY_LENDER[0][:4], ["007", 0, cell, 1]]})
    with pytest.raises(InputError, match=r"row 2|cell C2"):
        riskgap.measure("banks.csv", book, matrix="lender-rows", period="2024Q4")


def test_own_columns_and_a_missing_period(tmp_path):
    loans = text(
        [row[1:] for row in LOANS], header={"lender": "A", "borrower": "B", "amount": "€uro"}.get
    )
    columns = {"lender": "A", "borrower": "B", "amount": "€uro"}
    assert_clean(measured(tmp_path, text(BANKS), loans, columns=columns, period=date(2024, 12, 31)))
    with pytest.raises(InputError, match=r"no period column\. Give --period"):
        measured(tmp_path, text(BANKS), loans, columns=columns)
    with pytest.raises(InputError, match="--map amount=sum: no such column"):
        measured(tmp_path, text(BANKS), text(LOANS), columns={"amount": "sum"})


HEADER = "period,lender,borrower,amount\n"


@pytest.mark.parametrize(
    ("loans", "flag", "lent"),
    [
        (HEADER + '2024Q4,007,NA,"1,234"\n', {"decimal": "point"}, 1234),
        (HEADER + '2024Q4,007,NA,"1,234"\n', {"decimal": "comma"}, 1.234),
        (HEADER.replace(",", ";") + "2024Q4;007;NA;1.234\n", {"decimal": "comma"}, 1234),
    ],
)
def test_an_ambiguous_number_names_the_flag_that_settles_it(tmp_path, loans, flag, lent):
    banks = text(BANKS, number=lambda value: str(int(value)))
    with pytest.raises(InputError, match=r"loans.csv, row 2, column 'amount'.*--decimal"):
        measured(tmp_path, banks, loans)
    assert measured(tmp_path, banks, loans, **flag)["banks"][0]["lending"] == lent


def test_an_ambiguous_date_names_the_flag_that_settles_it(tmp_path):
    files = [text(rows, period="03/04/2024") for rows in (BANKS, LOANS)]
    with pytest.raises(InputError, match=r"banks.csv, row 2.*--date-order"):
        measured(tmp_path, *files)
    assert measured(tmp_path, *files, date_order="mdy")["period"] == "2024-03-04"


def test_a_code_page_is_named_and_a_table_in_utf8_loads_beside_it(tmp_path):
    banks = "period,bank,equity,total_assets\n2024Q4,Łódź,1,9\n2024Q4,NA,1,9\n"
    loans = HEADER + "2024Q4,Łódź,NA,1\n"
    with pytest.raises(InputError, match=r"is not UTF-8.*matches no bank.*--encoding"):
        measured(tmp_path, banks, loans.encode("cp1250"))
    with pytest.raises(InputError, match=r"no text in UTF-8.*--encoding"):
        measured(tmp_path, banks, loans.encode("utf-16-le"))
    for encoding in ("cp1250", "latin2", "utf-16-le"):
        summary = measured(tmp_path, banks, loans.encode(encoding), encoding=encoding)
        assert summary["actual"]["debtrank"] == 1


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("2024Q4,007,NA,-5", r"row 4 .*is negative"),
        ("2024Q4,007,NA,(5)", r"row 4 .*is negative"),
        ("2024Q4,007,NA,", r"row 4 .*is missing"),
        ("2024Q4,007,NA,NaN", r"row 4 .*is missing"),
        ("2024Q4,007,NA,inf", r"row 4, column 'amount': 'inf' is not a finite number"),
        ("2024Q4,007,NA,1e999", r"row 4.*not a finite number"),
        ("2024Q4,007,NA,5 m", r"row 4.*not a finite number"),
        ("2024Q4,007,NA,5²", r"row 4.*not a finite number"),
        ('2024Q4,007,NA,"5,5"', r"row 4.*does not fit the decimal point"),
        ("2024Q4,007,NA,1,234.5", r"row 4: 5 cells, but the header has 4"),
        ("2024Q4,007,5", r"row 4: 3 cells"),
        ("2024Q4,,NA,5", r"row 4, column 'lender': the cell is empty"),
        ("2024Q5,007,NA,5", r"row 4, column 'period'"),
        ("2024-02-30,007,NA,5", r"row 4.*is not a date"),
        ('2024Q4,"007,NA,5\n2024Q4,NA,007,5', r"row 4: broken quotes"),
    ],
)
def test_a_bad_row_is_named_with_its_cause(tmp_path, rows, message):
    with pytest.raises(InputError, match=f"loans.csv, {message}"):
        measured(tmp_path, text(BANKS), f"{HEADER}2024Q4,NA,007,1.5\n\n{rows}\n")


def test_headers_in_different_units_are_refused(tmp_path):
    banks = text(BANKS).replace("equity", "Equity (EUR m)")
    assert_clean(measured(tmp_path, banks, text(LOANS).replace("amount", "Amount (EUR m)")))
    with pytest.raises(InputError, match="different units"):
        measured(tmp_path, banks, text(LOANS).replace("amount", "Amount (EUR k)"))


def test_a_small_workbook_that_unpacks_to_a_huge_one_is_refused(tmp_path):
    path = workbook(tmp_path / "banks.xlsx", {"Banks": BANKS})
    with zipfile.ZipFile(path, "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/worksheets/sheet2.xml", b" " * 60_000_000)
    with pytest.raises(InputError, match="bytes when unpacked is over the limit"):
        riskgap.measure(path)


def test_too_many_rows_are_refused(tmp_path, monkeypatch):
    monkeypatch.setattr("riskgap.intake.limits.MOST_ROWS", 10)
    with pytest.raises(InputError, match="rows is over the limit"):
        measured(tmp_path, text(BANKS), text([*LOANS, *LOANS[1:] * 50]))


@given(st.sampled_from([b"", b"PK\x03\x04", b"PAR1", b"\xff\xfe", HEADER.encode()]), st.binary())
def test_arbitrary_bytes_give_an_input_error(tmp_path, start, rest):
    with pytest.raises(InputError):
        measured(tmp_path, text(BANKS), start + rest)

import io
import zipfile

import openpyxl
import pytest

from riskgap import InputError
from tests.intake.sample import BANKS, LOANS, assert_right, measured, with_column
from tests.support.tools import reference_data

FORMULA = [*LOANS[:3], [*LOANS[3][:3], "=20+3"], *LOANS[4:]]
GROUPED = with_column(BANKS, "group", ["", "11", "", "", ""])


def xlsx(merged=(), result=None, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    for area in merged:
        book.worksheets[0].merge_cells(area)
    book.save(saved := io.BytesIO())
    with zipfile.ZipFile(saved) as old, zipfile.ZipFile(edited := io.BytesIO(), "w") as new:
        for name in old.namelist():
            stored = b"<v />" if result is None else b"<v>%d</v>" % result
            new.writestr(name, old.read(name).replace(b"<v />", stored).replace(b"<v></v>", stored))
    return edited.getvalue()


def ods(rows, attributes=None):
    def cell(value, place):
        kind = f'"float" office:value="{value}"' if isinstance(value, int) else '"string"'
        more = (attributes or {}).get(place, "")
        shown = f"<text:p>{value}</text:p>"
        return f"<table:table-cell office:value-type={kind} {more}>{shown}</table:table-cell>"

    body = "".join(
        f"<table:table-row>{''.join(cell(v, (r, c)) for c, v in enumerate(row))}</table:table-row>"
        for r, row in enumerate(rows)
    )
    names = " ".join(
        f'xmlns:{name}="urn:{name}"' for name in ("office", "table", "text", "calcext")
    )
    with zipfile.ZipFile(saved := io.BytesIO(), "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest/>")
        archive.writestr(
            "content.xml",
            f"<office:document-content {names}><office:body><office:spreadsheet>"
            f'<table:table table:name="Data">{body}</table:table>'
            "</office:spreadsheet></office:body></office:document-content>",
        )
    return saved.getvalue()


def test_a_merged_label_stands_for_each_of_its_rows():
    assert_right(measured(loans=xlsx(["A2:A11", "B2:B3", "B4:B6"], Loans=LOANS)))
    both = measured(with_column(BANKS, "group", ["", "11", "11", "", ""]))["input_digest"]
    assert measured(xlsx(["E3:E4"], Banks=GROUPED))["input_digest"] == both
    assert measured(ods(GROUPED, {(2, 4): 'table:number-rows-spanned="2"'}))["input_digest"] == both


def test_a_merged_amount_is_not_counted_twice():
    with pytest.raises(InputError, match="row 3, column 'amount': '31' is merged"):
        measured(loans=xlsx(["D2:D3"], Loans=LOANS))


def test_a_header_may_be_merged_over_a_row_of_units():
    rows = [LOANS[0], [None, None, None, "EUR m"], *LOANS[1:]]
    assert_right(measured(loans=xlsx(["A1:A2", "B1:B2", "C1:C2"], Loans=rows)))


@pytest.mark.parametrize("result", [None, 0])
def test_a_formula_that_was_never_calculated_is_refused(result):
    with pytest.raises(InputError, match=r"row 4, column 'amount'.*formula.*Recalculate"):
        measured(loans=xlsx(result=result, Loans=FORMULA))


def test_a_formula_with_a_result_or_in_a_place_that_is_not_read_does_no_harm():
    assert_right(measured(loans=xlsx(result=23, Loans=FORMULA)))
    rows = [*with_column(LOANS, "check", ["=1+1"]), ["Total", None, None, "=SUM(D2:D11)"]]
    assert_right(measured(loans=xlsx(Loans=rows, Notes=[["=1+1"]])))


def test_all_sheets_may_be_read_together():
    book = xlsx(One=LOANS[:4], Banks=BANKS, Two=[LOANS[0], *LOANS[4:]])
    assert_right(measured(book, book, exposures_sheet="*"))


def test_an_error_in_an_ods_matrix_is_not_taken_for_no_loan():
    assert_right(measured(ods(BANKS), ods(LOANS)))
    book = ods(
        [["", "11", "24"], ["11", 0, ""], ["24", 1, 0]], {(1, 2): 'calcext:value-type="error"'}
    )
    with pytest.raises(InputError, match=r"row 2.*missing amount"):
        measured(loans=book, matrix="lender-rows", period="2024Q4")


def test_an_xls_workbook_gives_what_its_csv_does():
    cases = reference_data("cases")
    loans = cases / "clean/exposures.csv"
    old, plain = (
        measured(cases / name, loans) for name in ("excel-97/banks.xls", "clean/banks.csv")
    )
    assert old["input_digest"] == plain["input_digest"]

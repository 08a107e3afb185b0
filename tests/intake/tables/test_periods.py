from datetime import date

import pandas as pd
import pytest

from riskgap import InputError
from riskgap.intake.tables.periods import parse_period
from tests.intake.sample import LOANS, assert_right, measured

SPELLINGS = (
    "31-DEC-24|31DEC24|31DEC2024:00:00:00|31-Dec-2024 00:00:00|Dec-24|DEC2024|2024-Dec-31|"
    "31-DEC-24 12.00.00.000000 AM|December 31st, 2024|Tuesday, 31 December 2024|"
    "Dec 31 2024 12:00AM|31. Dezember 2024|31 déc. 2024|31 de diciembre de 2024|"
    "31 grudnia 2024|31 декабря 2024 г.|202412.0|20241231.0|2024.0|31122024|12312024|31/12/24|"
    "12/31/24|31.12.24|12/2024|2024/12|2024M12|2024. 12. 31.|2024年12月31日|24Q4|4Q24|Q4-24|"
    "Q4'24|2024-Q04|T4 2024|4T2024|2024K4|4. Quartal 2024|4th quarter 2024|4e trimestre 2024|"
    "IV kw. 2024|2024-IV|2024H2|S2 2024|FY2024|2024-12-31T23:59:59Z|2024-12-31T00:00:00+01:00|"
    "2024-12-31 17:30|1735603200000|45657.0"
)


def test_every_spelling_gives_the_same_day():
    def read(text):
        try:
            return parse_period(text)
        except ValueError as error:
            return error

    assert {
        text: read(text) for text in SPELLINGS.split("|") if read(text) != date(2024, 12, 31)
    } == {}


@pytest.mark.parametrize(
    ("text", "flag", "settled"),
    [
        ("23741", "--epoch", {"epoch": "sas"}),
        ("20088", "--epoch", {"epoch": "unix"}),
        ("2051222400", "--epoch", {"epoch": "sas"}),
        ("2024-12-30T23:00:00Z", "--time-zone", {"time_zone": "Europe/Vienna"}),
        ("2024-12-30 23:00:00", "--time-zone", {"time_zone": "Europe/Vienna"}),
        ("2024-12-30 18:30:00+00", "--time-zone", {"time_zone": "Asia/Kolkata"}),
        ("2024-12-30 19:00:00-05", "--time-zone", {"time_zone": "UTC"}),
        ("2025-01-01T04:59:59Z", "--time-zone", {"time_zone": "America/New_York"}),
    ],
)
def test_a_period_that_could_be_two_days_names_the_flag_that_settles_it(text, flag, settled):
    loans = [LOANS[0], *([text, *row[1:]] for row in LOANS[1:])]
    with pytest.raises(InputError, match=f"loans.csv, row 2, column 'period'.*{flag}"):
        measured(loans=loans)
    assert_right(measured(loans=loans, **settled))


@pytest.mark.parametrize(
    "text", ["20244", "24-12-31", "24/06/30", "2024.4", "Q5 2024", "31 Foo 2024"]
)
def test_what_cannot_be_told_is_refused(text):
    with pytest.raises(ValueError, match=r"[Ww]rite"):
        parse_period(text)


def test_a_typed_timestamp_keeps_its_zone():
    loans = pd.DataFrame(LOANS[1:], columns=LOANS[0])
    loans["period"] = pd.Timestamp("2024-12-31", tz="Asia/Tokyo")
    assert_right(measured(loans=loans))
    loans["period"] = loans["period"].dt.tz_convert("UTC")
    with pytest.raises(InputError, match="--time-zone"):
        measured(loans=loans)


@pytest.mark.parametrize(
    ("header", "cells", "options"),
    [
        ("year,quarter", "2024,4", {}),
        ("Quarter,Year", "Q4,2024.0", {}),
        ("Jahr,Quartal", "2024,IV", {}),
        ("Año,Mes", "2024,diciembre", {}),
        ("year,month,day", "2024,12,31", {}),
        ("year,period", "2024,Q4", {}),
        ("year,date", "2024,2024-12-31", {}),
        ("year,quarter", "2024,4", {"period": "2024Q4"}),
        ("GJ,Per", "2024,12", {"columns": {"period": "GJ+Per"}}),
    ],
)
def test_a_period_may_be_spread_over_columns(header, cells, options):
    loans = [[header, *LOANS[0][1:]], *([cells, *row[1:]] for row in LOANS[1:])]
    assert_right(measured(loans=loans, **options))

import pandas as pd
import pytest

from relmodels import InputError
from relmodels.reading.formats.files import read_table
from relmodels.reading.options import ReadOptions
from relmodels.reading.values.dates import read_dates


def dates(*cells, header="Created", others=None, **options):
    table = read_table(pd.DataFrame({header: cells, **(others or {})}))
    return [str(stamp) for stamp in read_dates(table, header, ReadOptions(**options))]


@pytest.mark.parametrize(
    "cell",
    [
        "2021-03-25 17:20",
        "2021-03-25T17:20:00.000+0000",
        "2021-03-25T22:50:00+05:30",
        "2021-03-26 01:20:00 +08",
        "2021-03-25T17:20:00Z",
        "2021-03-25 10:20:00 PDT",
        "2021-03-25 17:20:00 UTC",
        "2021-03-25 18:20:00 +0100 CET",
        "2021-03-25T18:20:00+01:00[Europe/Paris]",
        "2021-03-25 17:20:00 America/New_York",
        "20210325172000",
        "/Date(1616692800000)/",
        "2021/3/25 下午5:20",
        "2021年3月25日 17:20",
        "2021. 3. 25. 오후 5:20",
        "２０２１－０３－２５　１７：２０",
        "25/Mar/21 5:20 PM",
        "25/Mär/21 17:20",
        "25/mars/21 17:20",
        "25/мар/21 17:20",
        "25/三月/21 5:20 下午",
        "25/3月/21 5:20 午後",
        "25-MAR-21 17:20",
        "25.03.21 17:20",
        "25.03.2021, 17:20 Uhr",
        "25/03/2021, 17:20 h",
        "25/03/2021 17h20",
        "25.03.2021 17.20",
        "25.03.2021 17:20 ч.",
        "2021年3月25日 17時20分",
        "25. März 2021 17:20",
        "25 de marzo de 2021 5:20 p. m.",
        "3/25/2021 5:20:00\u202fPM",
        "3/25/21 5:20pm",
        "March 25th, 2021 at 5:20 PM",
        "Mar 25, 2021, 5:20 PM",
        "Thu, 25 Mar 2021 12:20:00 -0500",
        "Thu Mar 25 18:20:00 CET 2021",
        "Thu Mar 25 17:20:00 2021",
        "Thu Mar 25 2021 18:20:00 GMT+0100 (Central European Standard Time)",
        "44280.7222222",
        "44280,7222222",
        "1616692800",
        "1616692800000",
    ],
)
def test_one_moment_in_many_spellings(cell):
    assert dates(cell) == ["2021-03-25 17:20:00"]


@pytest.mark.parametrize(
    "cell", ["2021-03", "03/2021", "Mar 2021", "Mar-21", "2021年3月", "20210301", "2021-W09", "44256"]
)
def test_months_and_weeks_stand_for_their_first_day(cell):
    assert dates(cell) == ["2021-03-01 00:00:00"]


def test_twelve_oclock_and_two_digit_years():
    assert dates("31/Dec/99 12:14 AM", "01/Jan/00 12:14 PM") == ["1999-12-31 00:14:00", "2000-01-01 12:14:00"]


def test_one_date_settles_the_whole_column():
    assert dates("01/02/2024", "13/02/2024")[0] == "2024-02-01 00:00:00"
    assert dates("01/02/2024", "02/13/2024")[0] == "2024-01-02 00:00:00"
    assert dates("01/02/24", "28/02/24", "15/03/24")[0] == "2024-02-01 00:00:00"
    assert dates("24/02/01", "24/02/28", "24/03/15")[0] == "2024-02-01 00:00:00"
    assert dates("01.02.2024", "03.04.2024")[0] == "2024-02-01 00:00:00"
    assert dates("01/02/2024", others={"Updated": ["02/20/2024"]})[0] == "2024-01-02 00:00:00"
    assert dates(*pd.date_range("2022-02-01", periods=14, freq="MS").strftime("%d/%m/%y"))[0] == "2022-02-01 00:00:00"


@pytest.mark.parametrize("year", ["2024", "24"])
def test_true_ambiguity_stops_and_names_the_option(year):
    cells = [f"01/01/{year}", f"01/02/{year}", f"03/04/{year}"]
    with pytest.raises(InputError, match="row 2.*--date-order"):
        dates(*cells)
    assert dates(*cells, date_order="mdy")[1] == "2024-01-02 00:00:00"
    assert dates(*cells, date_order="dmy")[1] == "2024-02-01 00:00:00"


def test_the_zone_moves_only_times_that_have_one():
    cells = ("2024-07-07T23:30:00Z", "2024-07-07 23:30")
    assert dates(*cells, timezone="Europe/Berlin") == ["2024-07-08 01:30:00", "2024-07-07 23:30:00"]
    assert dates(cells[1], header="Created At (UTC)", timezone="Europe/Berlin") == ["2024-07-08 01:30:00"]


@pytest.mark.parametrize(
    ("cell", "message"),
    [
        ("01/01/9999", "outside the years"),
        ("0001-01-01T00:00:00Z", "outside the years"),
        ("30/02/2024", "not a date"),
        ("02/25/2024", "not a date"),
        ("14/02/2024 25:10", "not a date"),
        ("yesterday", "not a date"),
        ("7", "not a date"),
    ],
)
def test_a_bad_date_is_named(cell, message):
    with pytest.raises(InputError, match=f"row 3, column 'Created'.*{message}"):
        dates("13/02/2024", "14/02/2024", cell, timezone="Asia/Tokyo")

from datetime import date

import pytest
from hypothesis import given
from hypothesis import strategies as st

from hmmtag.data.spreadsheet.dates import parse_dates
from hmmtag.data.spreadsheet.faults import Fault
from hmmtag.data.spreadsheet.numbers import parse_numbers


@pytest.mark.parametrize(
    "text",
    [
        *("2022-01-25", "2022/1/25", "20220125", "1/25/22", "25/01/22", "25.01.2022"),
        *("25-Jan-2022", "25-JAN-22", "25Jan2022", "January 25th, 2022", "Tue, 25 Jan 2022"),
        *("44586", "44586.75", "44586,75", "2022-01-25T23:59:59-06:00", "1/25/2022 2:30 PM"),
    ],
)
def test_forms_of_one_day(text):
    assert parse_dates([text]) == [date(2022, 1, 25)]


@pytest.mark.parametrize(
    "text",
    ["Last year", "2022", "Jan 2022", "1/25", "2022-02-30", "1/25/202", "25-Jan", "1/25/22?"],
)
def test_not_a_date(text):
    (fault,) = parse_dates([text])
    assert isinstance(fault, Fault) and not fault.ambiguous


def test_day_and_month_are_never_guessed():
    fault, same = parse_dates(["01/02/2022", "03/03/2022"])
    assert fault.ambiguous and "data.date_order" in fault.reason
    assert same == date(2022, 3, 3)
    assert parse_dates(["01/02/2022"], order="dmy") == [date(2022, 2, 1)]
    assert parse_dates(["01/02/2022", "1/25/2022"])[0] == date(2022, 1, 2)
    assert parse_dates(["01/02/2022"], dates_nearby=lambda: ["25/1/2022"]) == [date(2022, 2, 1)]
    assert parse_dates(["01.02.2022", "1/25/2022"])[0].ambiguous
    assert all(fault.ambiguous for fault in parse_dates(["1/25/2022", "25/1/2022", "1/2/2022"]))
    assert isinstance(parse_dates(["1/25/2022"], order="dmy")[0], Fault)


def test_a_short_year_may_come_first():
    texts = ["22-01-25", "22-02-03", "22-03-14"]
    assert all("ymd" in fault.reason for fault in parse_dates(texts))
    assert parse_dates(texts, order="ymd")[0] == date(2022, 1, 25)


def test_a_column_that_a_spreadsheet_half_converted():
    stored = [f"2022-0{day}-03" for day in range(1, 7)]
    assert parse_dates([*stored, "13/03/2022", "14/03/2022", "15/03/2022"])[0].ambiguous


@pytest.mark.parametrize(
    ("texts", "options", "value"),
    [
        (["$100"], {}, 100),
        (["-$1,464.50"], {}, -1464.5),
        (["\u22121e-3"], {}, -0.001),
        (["1 464"], {}, 1464),
        (["1,464"], {}, 1464),
        (["1.464"], {}, 1.464),
        (["1,464", "2,5"], {}, 1.464),
        (["0,464"], {"delimiter": ";"}, 0.464),
        (["1.464,5 €"], {"delimiter": ";"}, 1464.5),
        (["1,464"], {"delimiter": ";", "decimal": ","}, 1.464),
        (["1,464"], {"delimiter": ";", "decimal": "."}, 1464),
        (["1.464"], {"delimiter": ";", "marks_nearby": lambda: {","}}, 1464),
        (["1,464"], {"delimiter": "\t", "whole": True}, 1464),
    ],
)
def test_numbers(texts, options, value):
    assert parse_numbers(texts, **options)[0] == value


@pytest.mark.parametrize(
    ("texts", "options"),
    [
        (["1,464"], {"delimiter": ";"}),
        (["1,464"], {"delimiter": ";", "whole": True}),
        (["1.000"], {"delimiter": "\t", "whole": True}),
        (["1,464"], {"delimiter": None}),
        (["1,464", "2.5", "2,5"], {}),
        (["1.464", "2.5"], {"decimal": ","}),
    ],
)
def test_two_readings_are_never_guessed(texts, options):
    assert parse_numbers(texts, **options)[0].ambiguous


@pytest.mark.parametrize("text", ["inf", "1e999", "1_000", "12,34,5", "5%", "1-2", "$", "1 2"])
def test_not_a_number(text):
    assert isinstance(parse_numbers([text])[0], Fault)


DAYS = st.dates(date(1950, 1, 1), date(2049, 12, 31))
FORMS = ["%Y-%m-%d", "%m/%d/%y", "%d/%m/%y", "%d.%m.%Y", "%m-%d-%Y", "%d-%b-%y", "%B %d, %Y %H:%M"]


@given(st.lists(DAYS, min_size=1, max_size=6), st.sampled_from(FORMS))
def test_a_date_is_right_or_called_ambiguous(days, form):
    for day, found in zip(days, parse_dates([day.strftime(form) for day in days]), strict=True):
        assert found == day or found.ambiguous


@given(st.lists(st.integers(-(10**9), 10**9), min_size=1), st.integers(0, 4), st.booleans())
def test_a_number_is_right_or_called_ambiguous(digits, places, european):
    texts = [f"{number / 10**places:,.{places}f}" for number in digits]
    if european:
        texts = [text.translate(str.maketrans(".,", ",.")) for text in texts]
    for number, found in zip(digits, parse_numbers(texts, delimiter=";"), strict=True):
        assert found == number / 10**places or found.ambiguous


@given(st.lists(st.text(max_size=12) | st.text("0123456789/-.,: eE$Jan²٣", max_size=12)))
def test_any_text_gives_a_value_or_a_fault(texts):
    assert all(isinstance(found, date | Fault) for found in parse_dates(texts))
    assert all(isinstance(found, float | Fault) for found in parse_numbers(texts, whole=True))

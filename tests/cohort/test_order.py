import datetime
import re

import numpy as np
import pandas as pd
import pytest

from costq import InputError, read_cohort
from tests.cohort.samples import KEYS, edited, noted, read, spec, table
from tests.cohort.test_binary_files import rows_of, xlsx

DATED = [test | {"date": f"{test['name']} date"} for test in KEYS["tests"]]
HAS = table()[["psa", "dipstick"]].notna().to_numpy()
# Of those with both tests, the odd rows had the urine test first.
STEPS = [[j for j in ((1, 0) if k % 2 else (0, 1)) if HAS[k, j]] for k in range(60)]
EXPECTED = [[*steps, -1, -1][:2] for steps in STEPS]


def with_order(names):
    columns = [[names[step] for step in steps] for steps in EXPECTED]
    return table().join(pd.DataFrame(columns, columns=["first", "second"]))


def with_dates(write, days=lambda k, step: 9 * k + 20 * step):
    frame, start = table(), datetime.datetime(2023, 11, 1)
    for j, test in enumerate(DATED):
        frame[test["date"]] = [
            write(start + datetime.timedelta(days(k, steps.index(j)))) if j in steps else None
            for k, steps in enumerate(STEPS)
        ]
    return frame


def one_pair(blood, urine, **changes):
    """The cohort in which everyone's two tests have these dates."""
    frame = edited("Blood date", [blood], edited("Urine date", [urine]))
    return read(frame, tests=DATED, **changes)


def test_with_no_record_the_listed_order_is_assumed_and_said():
    cohort = read()
    assert cohort.order[[0, 1, 2, 8]].tolist() == [[0, -1], [0, 1], [1, -1], [-1, -1]]
    assert cohort.order_source == "assumed"
    assert noted(cohort, "order-assumed", "Blood, then Urine")


@pytest.mark.parametrize(
    "names", [["Blood", "Urine", None], [" BLOOD", "urine", "none"], [1, 2, 0], [1.0, 2.0, np.nan]]
)
def test_order_columns_by_name_or_number(names):
    changes = {"order": ["first", "second"]}
    for cohort in (
        read(with_order(names), **changes),
        read_cohort(with_order(names), spec(**changes)),
    ):
        assert (cohort.order.tolist(), cohort.order_source) == (EXPECTED, "columns")


def test_an_order_column_may_be_all_blank():
    frame = with_order([1, 2, 0]).assign(third=None)
    assert read_cohort(frame, spec(order=["first", "second", "third"])).order.tolist() == EXPECTED


@pytest.mark.parametrize(
    ("row", "steps", "message"),
    [
        (0, [1, 2], "names 'Urine', which has no result, in row 2"),
        (1, [1, 1], "names 'Blood' twice in row 3"),
        (1, [2, 0], "omits 'Blood', which has a result, in row 3"),
        (0, [0, 1], "after a blank or 0 in row 2"),
        (0, [3, 0], "'3' (row 2) is not a test"),
    ],
)
def test_an_order_that_contradicts_the_results_is_refused(row, steps, message):
    frame = with_order([1, 2, 0])
    frame.loc[row, ["first", "second"]] = steps
    with pytest.raises(InputError, match=re.escape(message)):
        read(frame, order=["first", "second"])


@pytest.mark.parametrize(
    "form",
    ["%Y-%m-%d", "%Y/%m/%d", "%Y%m%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%y", "%d-%b-%y", "%d%b%Y",
     "%B %d, %Y", "%a, %d %b %Y", "%Y-%m-%dT%H:%M:%SZ", "%m/%d/%Y %I:%M %p", "%d%b%Y:%H:%M:%S"],
)  # fmt: skip
def test_dates_in_any_usual_spelling(form):
    cohort = read(with_dates(lambda date: date.strftime(form)), tests=DATED)
    assert (cohort.order.tolist(), cohort.order_source) == (EXPECTED, "dates")


@pytest.mark.parametrize(
    "write",
    [
        lambda date: (date - datetime.datetime(1899, 12, 30)).days,
        lambda date: (date - datetime.datetime(2024, 1, 1)).days,
        lambda date: (date - datetime.datetime(1970, 1, 1)).total_seconds(),
        lambda date: date,
    ],
)
def test_dates_as_numbers_and_as_stored_dates(write):
    frame = with_dates(write)
    assert read_cohort(frame, spec(tests=DATED)).order.tolist() == EXPECTED
    assert read(xlsx(Data=rows_of(frame)), tests=DATED).order.tolist() == EXPECTED


@pytest.mark.parametrize(
    ("blood", "urine", "first"),
    [
        ("2024-03-01", "2024-03-01", 0),
        ("2024-03-01 14:00", "2024-03-01 09:30", 1),
        ("2024-03-01 14:00", "2024-03-01", 0),
        ("3/1/2024 1:00 PM", "3/1/2024 11:00 AM", 1),
        ("2024-03-01T10:00-05:00", "2024-03-01T12:00+01:00", 1),
        ("45353", "2024-03-01", 1),
        ("2. März 2024", "1st March 2024", 1),
        ("02/03/2024", "01/03/2024", 1),
        ("02/03/2024", "13/02/2024", 1),
        ("2024-03-01", None, 0),
    ],
)
def test_times_ties_and_mixed_spellings(blood, urine, first):
    assert one_pair(blood, urine).order[1, 0] == first


def test_day_and_month_are_asked_about_when_they_change_an_order():
    with pytest.raises(InputError, match=r"'02/03/2024' \(rows 3, .*`day_first"):
        one_pair("02/03/2024", "03/02/2024")
    assert one_pair("02/03/2024", "03/02/2024", day_first=True).order[1, 0] == 1
    assert one_pair("02/03/2024", "03/02/2024", day_first=False).order[1, 0] == 0
    with pytest.raises(InputError, match="has the day first, but the spec says"):
        one_pair("23/03/2024", "03/02/2024", day_first=False)


@pytest.mark.parametrize("date", ["31/02/2024", "soon", "2024-03", "12", "1/2/2024 25:61"])
def test_what_is_no_date_is_named(date):
    with pytest.raises(InputError, match=re.escape(f"'{date}' (rows 2, ") + ".* is not a date"):
        one_pair(date, "2024-01-01")


def test_dates_that_a_spreadsheet_half_converted_are_refused():
    def convert(date):
        return date.strftime("%Y-%d-%m" if date.day <= 12 else "%d/%m/%Y")

    with pytest.raises(InputError, match="swapped day and month"):
        read(with_dates(convert), tests=DATED)


def test_a_two_digit_year_in_front_is_not_taken_for_a_day():
    with pytest.raises(InputError, match="may begin with the year"):
        read(with_dates(lambda date: date.strftime("%y-%m-%d")), tests=DATED)


def test_what_dates_leave_open_is_noted():
    assert noted(one_pair("2024-03-01", "2024-03-01"), "tied-dates", rows=30)
    cohort = one_pair("2024-03-01", None)
    assert noted(cohort, "undated-test", "'Urine'")
    assert noted(cohort, "date-without-result", "'Blood'")

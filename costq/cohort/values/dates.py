"""Reading test dates, in whatever spelling, as days on one scale."""

import datetime
import re
from dataclasses import dataclass

import numpy as np

from ...arrays import Bools, Floats
from ...errors import InputError
from ...wording import fold, quote
from .records import Records

_EXCEL_EPOCH = datetime.date(1899, 12, 30).toordinal()
_UNIX_EPOCH = datetime.date(1970, 1, 1).toordinal() - _EXCEL_EPOCH
_MONTHS = (
    *("jan|ene|gen", "feb|f[e\u00e9]v", "m[a\u00e4]r|mrz|mrt|maa", "apr|avr|abr", "ma[yig]|mei"),
    *("jun|juin|giu", "jul|juil|lug", "aug|ao[u\u00fb]|ago", "se[pt]", "o[ckut]t", "nov"),
    "d[e\u00e9][cz]|dic",
)
_TIME = re.compile(
    r"(?:[ t:,]+|^)(\d{1,2}):(\d\d)(?::(\d\d(?:[.,]\d+)?))? ?(?:([ap])\.?m\.?)?"
    r" ?(?:z|utc|gmt)?(?:([+-]\d\d):?(\d\d)?)?$"
)
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*[.,]? ")
_NUMBER = re.compile(r"-?\d+([.,]\d+)?")


@dataclass(frozen=True, eq=False)
class Dates:
    """One column. The two readings differ where day and month could be swapped."""

    day_first: Floats  # days, NaN where blank or impossible in this reading
    month_first: Floats
    time: Floats  # days since local midnight less the UTC offset; NaN where no time is given

    @property
    def only_day_first(self) -> Bools:
        return ~np.isnan(self.day_first) & np.isnan(self.month_first)

    @property
    def only_month_first(self) -> Bools:
        return np.isnan(self.day_first) & ~np.isnan(self.month_first)


def read_dates(records: Records, needed: dict[str, Bools]) -> dict[str, Dates]:
    """The named columns, in the rows where each is needed."""
    cells = {name: records.cells[name].blank_out(~rows) for name, rows in needed.items()}
    numbers = {name: column.rough_numbers() for name, column in cells.items()}
    # Study days or hours since admission: any scale will do, if all columns are on it.
    if all((np.abs(numbers[name][c.filled]) < 1e6).all() for name, c in cells.items()):
        return {name: Dates(v, v, np.zeros(len(v))) for name, v in numbers.items()}
    dates = {}
    for name, column in cells.items():
        labels = column.labels
        read = np.array([*map(_read_one, labels.keys), (np.nan,) * 3])[labels.codes]
        dates[name] = Dates(*read.T)
        bad = column.filled & np.isnan(read[:, :2]).all(axis=1)
        if bad.any():
            raise InputError(
                f"In {quote(name)}, {records.examples(name, bad)} is not a date. Write it like "
                "2024-01-31, or leave it blank."
            )
        _check_year_is_last(records, name, labels.keys)
        is_iso = [bool(re.match(r"\d{4}-|\d{5}(\.|$)", key)) for key in labels.keys]
        _check_not_half_converted(
            records, name, dates[name], np.array([*is_iso, False])[labels.codes]
        )
    return dates


def _check_year_is_last(records: Records, name: str, keys: list[str]) -> None:
    """`24-01-31` is a valid day-first date too, but then the "years" vary more than the "days"."""
    short = (re.match(r"(\d\d)[-/.](\d\d?)[-/.](\d\d)(?!\d)", key) for key in keys)
    parts = np.array([match.groups() for match in short if match], dtype=int).reshape(-1, 3)
    first, middle, last = map(set, parts.T.tolist())
    if len(last) > max(len(first), 5) and max(middle) <= 12 and max(last) <= 31:
        raise InputError(
            f"In {quote(name)}, dates such as {quote(keys[0])}"
            f"{records.rows.where(records.cells[name].rows_saying(keys[:1]))} may begin with the "
            "year. Write years with four digits, like 2024-01-31."
        )


def _check_not_half_converted(records: Records, name: str, dates: Dates, stored: Bools) -> None:
    """A spreadsheet set to another country turns 03/04 into the wrong date and leaves 23/04."""
    left_as_text = dates.only_day_first | dates.only_month_first
    if stored.sum() < 8 or not left_as_text.any():
        return
    days = np.unique(dates.day_first[stored]).astype(int) + _EXCEL_EPOCH
    if len(days) >= 8 and all(datetime.date.fromordinal(day).day <= 12 for day in days):
        raise InputError(
            f"In {quote(name)}, dates up to the 12th are stored as dates and later ones, such as "
            f"{records.examples(name, left_as_text)}, as text. A spreadsheet has probably swapped "
            "day and month in the former. Export the dates again, written like 2024-01-31."
        )


def _read_one(text: str) -> tuple[float, float, float]:
    """The day if day comes first, the day if month comes first, and the time of day."""
    text = _WEEKDAY.sub("", fold(text))
    if _NUMBER.fullmatch(text):
        days = _number_as_days(float(text))
        return days // 1, days // 1, days % 1 or np.nan
    time = np.nan
    if clock := _TIME.search(text):
        text, time = text[: clock.start()], _time_of_day(clock)
        if np.isnan(time):
            return np.nan, np.nan, np.nan
    # A spreadsheet writes midnight for a date with no time.
    return *_calendar_day(text), time or np.nan


def _number_as_days(number: float) -> float:
    if 10_000 <= number < 80_000:  # Excel's count of days, 1927 to 2119
        return number
    if 19_000_101 <= number <= 21_001_231:
        return _day(int(number) // 10_000, int(number) // 100 % 100, int(number) % 100)
    for per_second in (1, 1000):
        if 3e8 <= number / per_second < 5e9:  # Unix time
            return _UNIX_EPOCH + number / per_second / 86_400
    return np.nan


def _time_of_day(clock: re.Match[str]) -> float:
    hour, minute, second, half, zone_hours, zone_minutes = clock.groups()
    if int(hour) > (12 if half else 24) or int(minute) > 59:
        return np.nan
    hours = int(hour) % 12 + 12 * (half == "p") if half else int(hour)
    offset = 60 * abs(int(zone_hours or 0)) + int(zone_minutes or 0)
    minutes = 60 * hours + int(minute) + (offset if (zone_hours or "+")[0] == "-" else -offset)
    return (60 * minutes + float((second or "0").replace(",", "."))) / 86_400


def _calendar_day(text: str) -> tuple[float, float]:
    parts = re.findall(
        r"[0-9]{1,8}|[^\W\d]+", re.sub(r"(?<=\d)(st|nd|rd|th)\b| (of|de) ", " ", text)
    )
    words = [part for part in parts if not part.isdecimal()]
    numbers = [part for part in parts if part.isdecimal()]
    if len(parts) == len(numbers) == 1 and len(parts[0]) == 8:
        return (_number_as_days(float(parts[0])),) * 2
    if len(parts) != 3 or len(words) > 1:
        return np.nan, np.nan
    if words:
        month = next((k for k, start in enumerate(_MONTHS, 1) if re.match(start, words[0])), 0)
        year, day = numbers if len(numbers[0]) == 4 else numbers[::-1]
        return (_day(_year(year), month, int(day)),) * 2
    if len(numbers[0]) == 4:
        return (_day(*map(int, numbers)),) * 2
    first, second = int(numbers[0]), int(numbers[1])
    return _day(_year(numbers[2]), second, first), _day(_year(numbers[2]), first, second)


def _year(digits: str) -> int:
    if len(digits) == 2:
        return int(digits) + (2000 if int(digits) < 69 else 1900)
    return int(digits)


def _day(year: int, month: int, day: int) -> float:
    try:
        ordinal = datetime.date(year, month, day).toordinal()
    except ValueError:
        return np.nan
    return float(ordinal - _EXCEL_EPOCH) if 1901 <= year <= 2300 else np.nan

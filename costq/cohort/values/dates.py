"""Reading test dates, in whatever spelling, as days on one scale."""

import datetime
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ...arrays import Bools, Floats
from ...errors import InputError
from ...wording import fold, quote
from .cells import Cells
from .labels import Labels
from .records import Records
from .texts import matches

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
_DAY_AND_CLOCK = r"(?s)^(?P<day>.*?)(?P<clock>(?:[\pZ\sTt:,]+|^)\d\d?:\d\d.*)?$"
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

    def days(self, day_first: bool) -> Floats:
        return self.day_first if day_first else self.month_first

    def moments(self, day_first: bool) -> np.ndarray:
        days = self.days(day_first) + np.nan_to_num(self.time) - _UNIX_EPOCH
        return np.asarray(np.rint(days * 86_400).astype("datetime64[s]"))


def read_dates(records: Records, needed: dict[str, Bools]) -> dict[str, Dates]:
    """The named columns, in the rows where each is needed."""
    cells = {name: records.cells[name].blank_out(~rows) for name, rows in needed.items()}
    standard = {name: read_standard(column) for name, column in cells.items()}
    if all(standard.values()):
        return {name: dates for name, dates in standard.items() if dates}
    numbers = {name: column.rough_numbers() for name, column in cells.items()}
    # Study days or hours since admission: any scale will do, if all columns are on it.
    if all((np.abs(numbers[name][c.filled]) < 1e6).all() for name, c in cells.items()):
        return {name: Dates(v, v, np.zeros(len(v))) for name, v in numbers.items()}
    dates = {}
    for name, column in cells.items():
        days, times = _days_and_times(column)
        labels = days.labels
        read = np.array([*map(_read_day, labels.keys), (np.nan,) * 3])[labels.codes]
        time = np.where(np.isnan(times), read[:, 2], times)
        # A spreadsheet writes midnight for a date with no time.
        dates[name] = Dates(read[:, 0], read[:, 1], np.where(time == 0, np.nan, time))
        bad = column.filled & (np.isnan(read[:, :2]).all(axis=1) | np.isinf(times))
        if bad.any():
            raise InputError(
                f"In {quote(name)}, {records.examples(name, bad)} is not a date. Write it like "
                "2024-01-31, or leave it blank."
            )
        _check_year_is_last(records, name, labels)
        is_iso = [key for key in labels.keys if re.match(r"\d{4}-|\d{5}(\.|$)", key)]
        _check_not_half_converted(records, name, dates[name], labels.rows_with(is_iso))
    return dates


def day_comes_first(records: Records, name: str, dates: Dates) -> bool | None:
    """As the spec declares, or as dates past the 12th show. None if nothing settles it."""
    day_first = records.spec.day_first
    reason = f"the spec says `day_first = {str(day_first).lower()}`"
    if day_first is None and (dates.only_day_first.any() or dates.only_month_first.any()):
        day_first = bool(dates.only_day_first.sum() >= dates.only_month_first.sum())
        reason = f"other dates there have the {'day' if day_first else 'month'} first"
    against = dates.only_month_first if day_first else dates.only_day_first
    if against.any():
        raise InputError(
            f"In {quote(name)}, {records.examples(name, against)} has the "
            f"{'month' if day_first else 'day'} first, but {reason}. Write all dates one way."
        )
    return day_first


def shared_convention(shown: Sequence[bool | None]) -> list[bool | None]:
    """Columns that settle nothing follow the others, if those agree."""
    known = set(shown) - {None}
    shared = known.pop() if len(known) == 1 else None
    return [shared if own is None else own for own in shown]


def read_standard(column: Cells) -> Dates | None:
    """All at once, if every cell is like `2024-01-31 14:30:00`."""
    try:
        moments = column.texts.cast(pa.timestamp("ms")).to_numpy().view(np.int64)
    except pa.ArrowInvalid:
        return None
    days, time = np.divmod(moments, 86_400_000)
    is_sane = len(days) and days.min() > -25_000 and days.max() < 120_000  # years 1901 to 2298
    if not is_sane or not np.isnan(column.numbers).all():
        return None
    day = column.spread(days + _UNIX_EPOCH, np.nan)
    return Dates(day, day, column.spread(np.where(time, time / 86_400_000, np.nan), np.nan))


def _days_and_times(column: Cells) -> tuple[Cells, Floats]:
    """The cells without their clocks, and those as times of day: NaN if absent, inf if impossible.

    Millions of distinct moments hold few distinct days and clocks, so each is read once.
    """
    if matches(column.texts, r"^.{10}([ T]\d\d:\d\d|$)").all():
        parts = [pc.utf8_slice_codeunits(column.texts, *span) for span in ((0, 10), (10, 99))]
    else:
        parts = pc.extract_regex(column.texts, _DAY_AND_CLOCK).flatten()
    days, clocks = map(pc.dictionary_encode, parts)
    times = np.array(list(map(_read_clock, clocks.dictionary.to_pylist())), dtype=float)
    codes = column.spread(days.indices.to_numpy(), -1)
    return (
        replace(column, codes=codes, texts=days.dictionary),
        column.spread(times[clocks.indices.to_numpy()], np.nan),
    )


def _check_year_is_last(records: Records, name: str, days: Labels) -> None:
    """`24-01-31` is a valid day-first date too, but then the "years" vary more than the "days"."""
    short = (re.match(r"(\d\d)[-/.](\d\d?)[-/.](\d\d)(?!\d)", key) for key in days.keys)
    parts = np.array([match.groups() for match in short if match], dtype=int).reshape(-1, 3)
    first, middle, last = map(set, parts.T.tolist())
    if len(last) > max(len(first), 5) and max(middle) <= 12 and max(last) <= 31:
        raise InputError(
            f"In {quote(name)}, dates such as {records.examples(name, days.codes == 0)} may begin "
            "with the year. Write years with four digits, like 2024-01-31."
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


def _read_day(text: str) -> tuple[float, float, float]:
    """The day if day comes first, the day if month comes first, and a number's time of day."""
    text = _WEEKDAY.sub("", text)
    if _NUMBER.fullmatch(text):
        days = _number_as_days(float(text.replace(",", ".")))
        return days // 1, days // 1, days % 1
    return *_calendar_day(text), np.nan


def _number_as_days(number: float) -> float:
    if 10_000 <= number < 80_000:  # Excel's count of days, 1927 to 2119
        return number
    if 19_000_101 <= number <= 21_001_231:
        return _day(int(number) // 10_000, int(number) // 100 % 100, int(number) % 100)
    for per_second in (1, 1000):
        if 3e8 <= number / per_second < 5e9:  # Unix time
            return _UNIX_EPOCH + number / per_second / 86_400
    return np.nan


def _read_clock(text: str) -> float:
    if not (clock := _TIME.fullmatch(fold(text))):
        return np.inf if text else np.nan
    hour, minute, second, half, zone_hours, zone_minutes = clock.groups()
    if int(hour) > (12 if half else 24) or int(minute) > 59:
        return np.inf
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

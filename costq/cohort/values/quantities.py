"""Reading numbers as people write them: `1.234,5`, `<0.1`, `12%`, `4.5 ng/mL`."""

import re
import unicodedata
from dataclasses import dataclass

import numpy as np

from ...arrays import Bools, Floats
from ...errors import InputError
from ...wording import fold, quote
from .cells import matches, plain_numbers
from .records import Records, blank_codes

# Among numbers these mean blank; among words they are answers.
BLANK_AMONG_NUMBERS = frozenset({"none", "-", "--", "---"})

_QUANTITY = re.compile(
    r"(?P<bound>[<>]=?|[\u2264\u2265])? ?(?P<currency>[$\u20ac\u00a3])?(?P<sign>[+-])? ?"
    r"(?P<digits>[.,]?[0-9]+(?:[.,' ][0-9]+)*[.]?)(?P<exponent>e[+-]?[0-9]{1,3})?"
    r" ?(?P<unit>(?:[%\u00b0/$\u20ac\u00a3]|[^\W\d_]|\*10|10[\^*])[^<>,;]{0,20})?"
)
_AMOUNT = r"[fpnu\u03bcmcdk]?(?:g|l|mol|m[23]?|iu|u|eq|kat|pa|v|s)"
_KNOWN_UNIT = re.compile(
    rf"[%$\u20ac\u00a3]|\u00b0[cf]?|years|mmhg|bpm|cc|lbs?|[fpnu\u03bcmcdk](?:g|l|m[23]?|mol|s|v|pa)"
    rf"|(?:{_AMOUNT}|[x*]?10[\^*e]?[0-9]+|cells|copies|beats)?"
    rf"(?:/(?:{_AMOUNT}|min|hr?|hpf|cc|1\.73m2))+"
)
_SAME_UNIT = {"y": "years", "yr": "years", "yrs": "years", "year": "years", "percent": "%"}
_AMBIGUOUS = r"^[^0-9.,]*[1-9][0-9]{0,2}MARK[0-9]{3}([^0-9.,eE].*)?$"


@dataclass(frozen=True, eq=False)
class Quantities:
    """A column read as numbers, with how each cell was written."""

    values: Floats  # NaN where blank or unread
    unread: Bools
    bounded: Bools  # written with < or >
    grouped: Bools  # written with a thousands separator
    other_mark: Bools  # written with the decimal mark that the column does not usually have
    units: dict[str, Bools]


def unit_key(unit: str) -> str:
    key = fold(unit).replace(" ", "").replace("\u03bc", "u").replace("^2", "2").replace("^3", "3")
    return _SAME_UNIT.get(key, key)


def is_known_unit(key: str) -> bool:
    return _KNOWN_UNIT.fullmatch(key) is not None


def read_quantities(records: Records, name: str) -> Quantities:
    """Read what can be read. Raises only to ask for the decimal mark."""
    cells = records.cells[name]
    nothing = np.broadcast_to(False, len(cells))
    if not len(cells.texts):
        return Quantities(cells.numbers, nothing, nothing, nothing, nothing, {})
    mark = _decimal_mark(records, name)
    plain = rf"^[+-]?[0-9]*[{mark}]?[0-9]+([eE][+-]?[0-9]{{1,3}})?$"
    values = plain_numbers(cells.texts, plain)
    flags = np.zeros((3, len(values)), dtype=bool)
    units: dict[str, list[int]] = {}
    rest = np.flatnonzero(np.isnan(values))
    for k, text in zip(rest.tolist(), cells.texts.take(rest).to_pylist(), strict=True):
        if read := _read_one(text, mark):
            values[k], flags[:, k], unit = read
            units.setdefault(unit, []).append(k)
    units.pop("", None)
    if len(units) > 20:  # codes such as 12AB, not units
        values[[k for positions in units.values() for k in positions]] = np.nan
        units = {}
    read_values = np.where(cells.codes >= 0, cells.spread(values, np.nan), cells.numbers)
    unread = cells.filled & np.isnan(read_values)
    codes = [_read_one(code, ".") for code in blank_codes(records.spec, name)]
    read_values[np.isin(read_values, [c[0] for c in codes if c and not any(c[1]) and not c[2]])] = (
        np.nan
    )
    bounded, grouped, other_mark = (cells.spread(flag, False) for flag in flags)
    by_unit = {unit: np.isin(cells.codes, positions) for unit, positions in units.items()}
    return Quantities(read_values, unread, bounded, grouped, other_mark, by_unit)


def _read_one(text: str, mark: str) -> tuple[float, tuple[bool, bool, bool], str] | None:
    """The value, whether it was (bounded, grouped, with the other mark), and its unit."""
    # Compatibility forms would turn 10² into 102 and 1½ into 11/2.
    if not text.isascii() and re.search(
        r"[0-9][\u00b2\u00b3\u00b9\u00bc-\u00be\u2070-\u2189]", text
    ):
        text = re.sub(r"(?<=10)(?=[\u00b2\u00b3\u00b9\u2070-\u2079])", "^", text)
        if "^" not in text:
            return None
    key = fold(unicodedata.normalize("NFKC", text)).replace("\u00d7", "x")
    if key[-1:] in ")-":  # as accountants write a negative
        key = re.sub(r"^\(([0-9.,]+)\)$|^([0-9]+[.,][0-9]+)-$", r"-\1\2", key)
    match = _QUANTITY.fullmatch(key) if len(key) < 80 else None
    if match is None:
        return None
    unit = unit_key(match["unit"] or match["currency"] or "")
    if re.search("[0-9]", unit) and not is_known_unit(unit):
        return None
    for used in (mark, "," if mark == "." else "."):
        if digits := _bare_digits(match["digits"], used):
            value = float((match["sign"] or "") + digits + (match["exponent"] or ""))
            grouped = len(digits) < len(match["digits"])
            return value, (bool(match["bound"]), grouped, used != mark), unit
    return None


def _bare_digits(digits: str, mark: str) -> str | None:
    """The digits with a decimal point and no grouping, if they are a number under this mark."""
    whole, found, fraction = digits.partition(mark)
    is_grouped = re.fullmatch(r"[1-9][0-9]{0,2}([.,' ])[0-9]{3}(\1[0-9]{3})*", whole)
    if not (is_grouped or whole.isdigit() or not whole) or (fraction and not fraction.isdigit()):
        return None
    return re.sub("[^0-9]", "", whole) + ("." if found else "") + fraction


def _decimal_mark(records: Records, name: str) -> str:
    """The mark under which to read `1.234` and `1,234`. Other numbers show their own."""
    if records.decimal:
        return records.decimal
    cells = records.cells[name]
    with_point, with_comma = (
        matches(cells.texts, _AMBIGUOUS.replace("MARK", f"[{mark}]")) for mark in ".,"
    )
    shown = cells.decimal_marks
    usual = max(shown, key=shown.__getitem__, default=".")
    doubtful = {".": with_point, ",": with_comma}
    if len(shown) == 1 or not (with_point | with_comma).any():
        return usual
    if shown and shown[usual] > 0.9 * sum(shown.values()):
        if not doubtful["," if usual == "." else "."].any():
            return usual  # a few slips of the other mark
    elif not shown:
        elsewhere = {mark for other in records.cells.values() for mark in other.decimal_marks}
        if len(elsewhere) == 1:
            return elsewhere.pop()
    if records.usual_decimal:
        return records.usual_decimal
    if not (shown or with_comma.any() or records.semicolons):
        return "."
    example = records.examples(name, cells.spread(with_point | with_comma, False))
    raise InputError(
        f"In {quote(name)}, {example} could be a decimal or a whole number with a thousands "
        'separator. Write it without a separator, or set `decimal = "."` or `decimal = ","` in '
        "the spec."
    )

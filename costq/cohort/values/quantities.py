"""Reading a column as numbers, by what its cells show together: the decimal mark, units, titres."""

import re
from collections.abc import Collection
from dataclasses import dataclass, field, replace

import numpy as np
import pyarrow as pa

from ...arrays import Bools, Floats
from ...wording import fold
from .blanks import blank_codes
from .cells import Cells
from .learned import Column, Fault
from .notation import TITRE, Written, is_known_unit, read_number, read_titre, unit_key
from .records import Records
from .texts import decimal_marks, matches, plain_numbers

# Among numbers these mean blank; among words they are answers.
BLANK_AMONG_NUMBERS = frozenset({"none", "-", "--", "---"})
TITRE_UNIT = "titre"

_MOST_DILUTIONS = 25
_NO_TITRE = r"(?i)^(neg(ative?)?\.?|nr|non[- ]?reactive|not detected)( ?\(?< ?1[:/][0-9]+\)?)?$"
_AMBIGUOUS = r"^[^0-9.,]*[1-9][0-9]{0,2}MARK[0-9]{3}([^0-9.,eE].*)?$"
# A flag that is also a unit, and the other units of its kind.
_LIKE_UNITS = {"L": r"[mdcu]l|cc", "l": r"[mdcu]l|cc", "h": r"s|secs?|mins?|d|days?"}


@dataclass(frozen=True, eq=False)
class Quantities:
    """A column read as numbers, with how each cell was written."""

    values: Floats  # NaN where blank or unread
    unread: Bools
    units: dict[str, Bools] = field(default_factory=dict)
    ways: dict[str, Bools] = field(default_factory=dict)  # by the names in `Written`, and titres
    faults: tuple[Fault, ...] = ()

    def written(self, way: str) -> Bools:
        return self.ways.get(way, np.broadcast_to(False, len(self.values)))


def read_quantities(records: Records, name: str) -> Quantities:
    """Read what can be read of a cohort's column. Raises only to ask for the decimal mark."""
    quantities = quantities_of(records, name, None)
    records.refuse(quantities.faults)
    return quantities


def quantities_of(records: Records, name: str, learned: Column | None) -> Quantities:
    cells = records.cells[name]
    if cells.value_labels:  # the codes of categories are no amounts
        return Quantities(np.full(len(cells), np.nan), cells.filled)
    quantities = Quantities(cells.numbers, np.broadcast_to(False, len(cells)))
    if len(cells.texts):
        quantities = _read_texts(records, name, learned)
    if cells.percent is None or not (percent := cells.percent & ~np.isnan(cells.numbers)).any():
        return quantities
    return replace(
        quantities, units=quantities.units | {"%": percent | quantities.units.get("%", False)}
    )


def _read_texts(records: Records, name: str, learned: Column | None) -> Quantities:
    cells, declared = records.cells[name], unit_key(records.spec.units.get(name, ""))
    mark, faults = _decimal_mark(records, name)
    values = plain_numbers(cells.texts, rf"^[+-]?[0-9]*[{mark}]?[0-9]+([eE][+-]?[0-9]{{1,3}})?$")
    rest = np.flatnonzero(np.isnan(values))
    texts = dict(zip(rest.tolist(), cells.texts.take(rest).to_pylist(), strict=True))
    written = {k: read for k, text in texts.items() if (read := read_number(text, mark))}
    written = _with_letters_as_units(written, cells, declared, learned)
    if len({read.unit for read in written.values()} - {""}) > 20:  # codes such as 12AB
        written = {k: read for k, read in written.items() if not read.unit}
    titres, negatives = {}, []
    takes_titres = learned.unit == TITRE_UNIT or learned.dilutions if learned else _is_titres(cells)
    if takes_titres or declared == TITRE_UNIT:
        titres = {k: read for k, text in texts.items() if (read := read_titre(text))}
        negatives = [k for k, text in texts.items() if re.match(_NO_TITRE, text)]
        if any("+" in read.flag for read in titres.values()):
            negatives += [k for k, text in texts.items() if fold(text) in ("-", "(-)")]
    written |= titres | dict.fromkeys(negatives, Written(0.0, False))
    values[list(written)] = [read.value for read in written.values()]
    unread = cells.spread(np.isnan(values), False)
    values[np.isin(values, _numeric_codes(records, name))] = np.nan
    ways = {"titre": list(titres), "negative": negatives} | {
        way: [k for k, read in written.items() if getattr(read, way)]
        for way in ("bounded", "grouped", "other_mark", "flag")
    }
    units: dict[str, list[int]] = {}
    for k, read in written.items():
        units.setdefault(read.unit, []).append(k)
    return Quantities(
        np.where(cells.codes >= 0, cells.spread(values, np.nan), cells.numbers),
        unread,
        {unit: np.isin(cells.codes, own) for unit, own in units.items() if unit},
        {way: np.isin(cells.codes, own) for way, own in ways.items() if own},
        faults,
    )


def _numeric_codes(records: Records, name: str) -> list[float]:
    """For a code that is written with a unit or a flag, which only shows once it is read."""
    codes = (read_number(code, ".") for code in blank_codes(records.spec, name))
    return [code.value for code in codes if code and not any(code[1:])]


def _with_letters_as_units(
    written: dict[int, Written], cells: Cells, declared: str, learned: Column | None
) -> dict[int, Written]:
    """`4.2 L` is flagged as low, unless the column shows that it is in litres."""
    flags = {read.flag for read in written.values()} - {""}
    if not flags or len(set(map(fold, flags))) > 1 or not flags <= _LIKE_UNITS.keys():
        return written
    letter = min(flags)
    lettered = [k for k, read in written.items() if read.flag and not read.unit]
    units = {declared, learned.unit if learned else "", *(r.unit for r in written.values())}
    is_unit = any(re.fullmatch(f"{fold(letter)}|{_LIKE_UNITS[letter]}", unit) for unit in units)
    if not learned and not any(map(is_known_unit, units)):
        is_unit |= np.isin(cells.codes, lettered).sum() >= 0.9 * cells.filled.sum()
    in_units = {k: written[k]._replace(unit=fold(letter), flag="") for k in lettered}
    return written | in_units if is_unit else written


def _is_titres(cells: Cells) -> bool:
    """Whether most numbers are dilutions, and not fractions such as 1/2 or times such as 1:40."""
    is_titre = matches(cells.texts, TITRE)
    titres = map(read_titre, cells.texts.filter(pa.array(is_titre)).to_pylist())
    dilutions = {titre.value for titre in titres if titre}
    if not dilutions or len(dilutions) > _MOST_DILUTIONS:
        return False
    if max(dilutions) < 8 and not (matches(cells.texts, ":").any() and are_dilutions(dilutions)):
        return False
    if matches(cells.texts, "^([2-9]|[1-9][0-9]+)[:/][0-9]+$").any():
        return False
    others = cells.spread(matches(cells.texts, "[1-9]") & ~is_titre, False) | (cells.numbers > 0)
    if cells.spread(is_titre, False).sum() >= others.sum():
        return True
    return are_dilutions(dilutions | set(cells.rough_numbers()[others].tolist()))


def are_dilutions(distinct: Collection[float]) -> bool:
    """Whether these are three or more whole numbers of a series that doubles, zero aside."""
    if len(distinct) > _MOST_DILUTIONS:
        return False
    series = np.array([value for value in distinct if value != 0])
    if len(series) < 3 or not (series >= 1).all() or (series % 1).any():
        return False
    return not (np.log2(series / series.min()) % 1).any()


def _decimal_mark(records: Records, name: str) -> tuple[str, tuple[Fault, ...]]:
    """The mark under which to read `1.234` and `1,234`. Other numbers show their own."""
    if records.decimal:
        return records.decimal, ()
    cells = records.cells[name]
    with_point, with_comma = (
        matches(cells.texts, _AMBIGUOUS.replace("MARK", f"[{mark}]")) for mark in ".,"
    )
    shown = decimal_marks(cells.texts)
    usual = max(shown, key=shown.__getitem__, default=".")
    doubtful = {".": with_point, ",": with_comma}
    if len(shown) == 1 or not (with_point | with_comma).any():
        return usual, ()
    if shown and shown[usual] > 0.9 * sum(shown.values()):
        if not doubtful["," if usual == "." else "."].any():
            return usual, ()  # a few slips of the other mark
    elif not shown and len(records.decimal_marks) == 1:
        return min(records.decimal_marks), ()
    if records.usual_decimal:
        return records.usual_decimal, ()
    if not (shown or with_comma.any() or records.semicolons):
        return ".", ()
    problem = "could be a decimal or a whole number with a thousands separator"
    mend = 'Write it without a separator, or set `decimal = "."` or `decimal = ","` in the spec.'
    return usual, (Fault(name, cells.spread(with_point | with_comma, False), problem, mend),)

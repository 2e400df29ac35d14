"""One number as people write it: `1.234,5`, `<0.1`, `4.5 ng/mL`, `11.1 H`, `1:160`."""

import re
import unicodedata
from typing import NamedTuple

from ...wording import fold, tidy

# These two also run on whole columns, in Arrow.
TITRE = (
    r"(?i)^'?(?:(?:pos|positive|r|reactive|titre|titer)[ ,:]*)?\(?"
    "([<>]=?|\u2264|\u2265)? ?1 ?(?:[:/\uff1a]|in) ?"
    r"([1-9][0-9]{0,2}(?:[.,][0-9]{3})+|[1-9][0-9]{0,6})\)?"
    r"(?:,? ?\(?(H|A|[*+]+|pos|positive|reactive|titre|titer"
    r"|(?:fine |coarse )?speckled|homogene?ous|nucleolar|centromere|cytoplasmic)\)?)?$"
)
_MONTH = "jan|feb|m[a\xe4]r|mrz|apr|ma[iy]|jun|jul|aug|sep|o[ck]t|nov|de[cz]"
DATE_OR_TIME = (
    rf"(?i)^([0-9]{{1,2}}[-. ]+({_MONTH})[a-z]*\.?([-. ]+[0-9]+)?|({_MONTH})[-. ]+[0-9]{{2}}"
    r"|[0-9]{4}-[0-9]{2}-[0-9]{2}.*|[0-9]{1,2}[./][0-9]{1,2}[./][0-9]{4}.*"
    r"|[0-9]+:[0-9]{2}:[0-9]{2}.*|0[0-9]:[0-9]{2})$"
)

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
_SAME_UNIT["titer"] = "titre"
_MARKS = r"[*!\u2191\u2193\u21c8\u21ca\u21d1\u21d3\u25b2\u25bc\u2b06\u2b07]+\ufe0f?"
_LEVEL = r"(?:crit(?:ical)? ?)?(?:hh?|ll?|hi|lo|high|low)|c[hl]|aa|abn|(?:ab)?normal|crit(?:ical)?"
_FLAG = rf"{_MARKS}|[(\[] ?(?:{_MARKS})?(?:{_LEVEL}|[acn]|{_MARKS})(?:{_MARKS})? ?[)\]]"
# A bare letter must stand apart from a unit. `4A` is a grade, and `L4` a vertebra.
_FLAG_AFTER = re.compile(
    rf"(?i)(?: ?(?:{_FLAG})|(?:(?<=[\d%*!])|(?<!/) )(?:{_LEVEL})|(?<!/) (?-i:[AN]))$"
)
# After a decimal, since `2 +` is a grade: signs for high and low, or the range of normal values.
_ASIDE_AFTER = re.compile(
    r"(?:(?<=[.,]\d)|(?<=[.,]\d\d))(?: (?:\++|-+)| ?\((?:\++|-+)\))$"
    r"| ?[(\[](?:[\d.,]+ ?[-\u2013]|[<>]=?) ?[\d.,]+[)\]]$"
)
_FLAG_BEFORE = re.compile(rf"(?i)^(?:(?:{_FLAG}) ?|(?:hh?|ll?) )(?=[-<>.,\d])")
_FLAG_BEFORE_UNIT = re.compile(rf"(?<=\d) (?:(?i:{_FLAG})|HH?|LL?)(?= [^\W_])")


class Written(NamedTuple):
    value: float
    bounded: bool  # with < or >
    grouped: bool = False  # with a thousands separator
    other_mark: bool = False  # with the decimal mark that its column does not usually have
    unit: str = ""
    flag: str = ""  # a laboratory's mark for high or low, as written


def unit_key(unit: str) -> str:
    key = fold(unit).replace(" ", "").replace("\u03bc", "u").replace("^2", "2").replace("^3", "3")
    return _SAME_UNIT.get(key, key)


def is_known_unit(key: str) -> bool:
    return _KNOWN_UNIT.fullmatch(key) is not None


def read_titre(text: str) -> Written | None:
    """`1:160` is its dilution, 160. `<1:10` is not `1:10`, but the twofold step below it."""
    if not (match := re.fullmatch(TITRE, text)):
        return None
    step = {"<": 0.5, ">": 2}.get(match[1], 1)
    dilution = step * float(re.sub("[.,]", "", match[2]))
    return Written(dilution, bool(match[1]) and step == 1, flag=match[3] or "")


def _without_flags(text: str) -> tuple[str, str]:
    flag = ""
    after = _ASIDE_AFTER, _FLAG_AFTER, _FLAG_AFTER  # `H*` is two
    for pattern in (*after, _FLAG_BEFORE, _FLAG_BEFORE_UNIT):
        if found := pattern.search(text):
            text, flag = text[: found.start()] + text[found.end() :], found[0].strip() + flag
    return text, flag


def read_number(text: str, mark: str) -> Written | None:
    """The number, where `mark` is the usual decimal mark."""
    if len(text) > 80:
        return None
    text, flag = _without_flags(tidy(text))
    # Compatibility forms would turn 10² into 102 and 1½ into 11/2.
    if not text.isascii() and re.search(
        r"[0-9][\u00b2\u00b3\u00b9\u00bc-\u00be\u2070-\u2189]", text
    ):
        text = re.sub(r"(?<=10)(?=[\u00b2\u00b3\u00b9\u2070-\u2079])", "^", text)
        if "^" not in text:
            return None
    key = fold(unicodedata.normalize("NFKC", text)).replace("\u00d7", "x")
    key = re.sub("^(less|greater|more) than", lambda way: "<" if way[1] == "less" else ">", key)
    if key[-1:] in ")-":  # as accountants write a negative
        key = re.sub(r"^\(([0-9.,]+)\)$|^([0-9]+[.,][0-9]+)-$", r"-\1\2", key)
    match = _QUANTITY.fullmatch(key)
    if match is None:
        return None
    unit = unit_key(match["unit"] or match["currency"] or "")
    if re.search("[0-9]", unit) and not is_known_unit(unit):
        return None
    for used in (mark, "," if mark == "." else "."):
        if digits := _bare_digits(match["digits"], used):
            value = float((match["sign"] or "") + digits + (match["exponent"] or ""))
            grouped = len(digits) < len(match["digits"])
            return Written(value, bool(match["bound"]), grouped, used != mark, unit, flag)
    return None


def _bare_digits(digits: str, mark: str) -> str | None:
    """The digits with a decimal point and no grouping, if they are a number under this mark."""
    whole, found, fraction = digits.partition(mark)
    is_grouped = re.fullmatch(r"[1-9][0-9]{0,2}([.,' ])[0-9]{3}(\1[0-9]{3})*", whole)
    if not (is_grouped or whole.isdigit() or not whole) or (fraction and not fraction.isdigit()):
        return None
    return re.sub("[^0-9]", "", whole) + ("." if found else "") + fraction

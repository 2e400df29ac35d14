"""Numbers as people read them, and users' text kept as text."""

import html
import math
import re
import textwrap
from typing import Self

NOTHING, MINUS = "n/a", "\u2212"
_SIGNS = {"USD": "$", "EUR": "€", "GBP": "£", "JPY": "¥", "INR": "₹"}
_JOINER = "\u2060"  # invisible; it breaks up patterns that a backslash cannot


def markdown(text: object) -> str:
    """Escaped for whatever Streamlit reads as Markdown: labels, messages and table cells."""
    line = re.sub(r"([\\`*_\[\]<>#|~$&])", r"\\\1", " ".join(str(text).split()))
    line = re.sub(r"^(\d*)([-+]|(?<=\d)[.)])(?=[\s-]|$)", r"\1\\\2", line)  # a list or a rule
    # Links, icons and emoji are looked for after the escapes are gone.
    return re.sub(r"(?i)(:(?=\S)|@|www(?=\.))", rf"\1{_JOINER}", line)


def plotly_text(text: object, width: int | None = None) -> str:
    """Escaped for Plotly's labels and hover templates; in lines of `width` characters if given."""
    lines = textwrap.wrap(str(text), width) if width else [str(text)]
    escaped = "<br>".join(html.escape(line, quote=False) for line in lines)
    return escaped.replace("%{", "&#37;{").replace("$", "&#36;")


def number(value: float, digits: int = 3) -> str:
    """About `digits` significant digits, never fewer than the whole part has."""
    if not math.isfinite(value):
        return NOTHING
    if value and not 1e-7 <= abs(value) < 1e15:
        return f"{value:.{digits}g}"
    decimals = max(digits - 1 - math.floor(math.log10(abs(value))), 0) if value else 0
    written = f"{value + 0.0:,.{decimals}f}"
    return written.rstrip("0").rstrip(".") if decimals else written


def whole(value: float) -> str:
    return f"{round(value):,}".replace("-", MINUS) if math.isfinite(value) else NOTHING


def more_or_fewer(difference: float) -> str:
    """Of people."""
    if not round(difference):
        return "no more"
    return f"{whole(abs(difference))} {'more' if difference > 0 else 'fewer'}"


def percent(share: float, decimals: int = 0) -> str:
    """Never rounds a small chance to 0% or a large one to 100%."""
    if not math.isfinite(share):
        return NOTHING
    step = 10.0 ** -(decimals + 2)
    if 0 < share <= step / 2:
        return f"<{step:.{decimals}%}"
    if 1 - step / 2 <= share < 1:
        return f">{1 - step:.{decimals}%}"
    return f"{share:.{decimals}%}"


def currency_sign(currency: str) -> str:
    """What stands before an amount, or "" for a unit that is written after it."""
    return currency if currency in _SIGNS.values() else _SIGNS.get(currency.upper(), "")


def money(amount: float, currency: str = "") -> str:
    """$1,250, $7.50, 300 CHF or, with no currency, 0.012."""
    if not math.isfinite(amount):
        return NOTHING
    size = abs(amount)
    has_cents = currency and 1 <= size < 100 and round(size, 2) % 1
    written = f"{size:.2f}" if has_cents else number(size)
    minus, sign = MINUS if amount < 0 else "", currency_sign(currency)
    return f"{minus}{sign}{written}" if sign else f"{minus}{written} {currency}".strip()


def estimated_money(amount: float, currency: str = "") -> str:
    """To three digits, which is all that an estimate holds."""
    return money(float(f"{amount:.3g}"), currency)


def with_unit(label: str, unit: str | None) -> str:
    return f"{label} ({unit})" if unit else label


def path_label(path: str) -> str:
    """A path as `apply` or `evaluate` writes it, for reading."""
    return "No test" if path in ("", "none") else path.replace(" > ", " → ")


class Cell(str):
    """An estimate and its interval. A table of `dtype=object` keeps the two apart for layout."""

    estimate: str
    span: str

    def __new__(cls, estimate: str, span: str = "") -> Self:
        cell = super().__new__(cls, f"{estimate} ({span})" if span else estimate)
        cell.estimate, cell.span = estimate, span
        return cell

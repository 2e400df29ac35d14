"""Patterns that run on a whole array of texts at once."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ...arrays import Bools, Floats


def matches(texts: pa.Array, pattern: str) -> Bools:
    return np.array(pc.match_substring_regex(texts, pattern), dtype=bool)


def plain_numbers(texts: pa.Array, pattern: str) -> Floats:
    """The texts that match the pattern as numbers, a comma being the decimal mark; else NaN."""
    plain = matches(texts, pattern)
    values = np.full(len(texts), np.nan)
    with_points = pc.replace_substring(texts.filter(pa.array(plain)), ",", ".")
    values[plain] = with_points.cast(pa.float64()).to_numpy()
    return values


def decimal_marks(texts: pa.Array) -> dict[str, int]:
    """For each decimal mark, how many distinct values make sense under that one alone."""
    shown = {}
    for mark, group in (".,", ",."):
        m, g = f"[{mark}]", f"[{group}]"
        forms = (
            rf"[0-9]*{m}([0-9]{{1,2}}|[0-9]{{4,}})|(0?|[0-9]{{4,}}){m}[0-9]+"
            rf"|[0-9]{{1,3}}([{group}' \x{{a0}}\x{{202f}}][0-9]{{3}})+{m}[0-9]+"
            rf"|[0-9]{{1,3}}({g}[0-9]{{3}}){{2,}}"
        )
        pattern = rf"^[^0-9.,A-Za-z]*({forms})([^0-9.,].*)?$"
        if number := int(matches(texts, pattern).sum()):
            shown[mark] = number
    return shown

"""One-way sensitivity analysis: each price and consequence moved over its range."""

import math
from collections.abc import Mapping

import pandas as pd
import plotly.graph_objects as go

from ....comparison.evidence import COSTQ
from ... import text
from ...measure_words import Words, price_of
from ...section import Section
from ...style import NEUTRAL, SERIES, figure
from ...text import plotly_text
from ..figures import LEGEND_BELOW, row_axis
from ..findings import mention
from ..topic import Choice, Context, Ranges, Topic
from ..totals import RANGES, TAB, choices, has_consequences

_NET = "net_monetary_benefit"
_MOST_BARS, _MOST_SWITCHES = 12, 3


def label_of(parameter: str, words: Words) -> str:
    """In lower case, to stand inside a sentence."""
    part, _, own = parameter.partition(": ")
    cells = {
        "found": "a found case",
        "missed": "a missed case",
        "needless": f"a needless {words.spec.procedure or 'procedure'}",
        "spared": "a well patient spared",
    }
    if part in ("price", "harm"):
        return f"{part} of {own}"
    return f"{part} of {cells[own]}" if own else "willingness to pay"


def tornado(context: Context, ranges: Mapping[str, tuple[float, float]]) -> Section:
    evidence, reference, words = choices(context), context.reference, context.words
    table = evidence.tornado(ranges=ranges, reference=reference)
    moving = table[table["at_low"] != table["at_high"]].head(_MOST_BARS)
    drawn = {"Tornado: what each value does to the result": _bars(moving, reference, words)}
    return Section(
        answer=f"{_swing(moving, reference, words)} {_switches(table, words)}".strip(),
        figures=drawn if len(moving) else {},
        caption="A tornado diagram, or one-way sensitivity analysis: one value moves at a time. "
        "Every policy is held fixed, with its threshold. Learned anew for the new value, "
        f"{COSTQ} would be expected to do as well or better.",
        tables={"Each range, and where the best choice changes": _readable(table, words)},
        footnote="Unless you set it, a range is 25% either way; for health, 25% of what the "
        "procedure changes. The best choice goes by the estimates, among the policies shown.",
        downloads={"tornado": table.reset_index()},
    )


def _is_health(parameter: str) -> bool:
    return parameter.startswith(("health", "harm"))


def _written(parameter: str, value: float, words: Words) -> str:
    if _is_health(parameter):
        return text.number(value, 5 if parameter.startswith("health") else 3)
    return "\u2212" * (value < 0) + price_of(abs(value), words.currency)


def _swing(moving: pd.DataFrame, reference: str, words: Words) -> str:
    if moving.empty:
        return f"No price or consequence sets {COSTQ} apart from {mention(reference)}."
    ends = moving[["at_low", "at_high"]]
    least, most = ends.min(axis=None), ends.max(axis=None)
    standing = "is ahead of {} at some values and behind at others"
    if least > 0 or most < 0:
        standing = f"stays {'ahead of' if least > 0 else 'behind'} {{}}"
    return (
        f"Over these ranges {COSTQ} {standing.format(mention(reference))}: its incremental net "
        f"monetary benefit runs from {words.change(_NET, least)} to {words.change(_NET, most)} a "
        f"patient, and turns most on the {label_of(moving.index[0], words)}."
    )


def _switches(table: pd.DataFrame, words: Words) -> str:
    changes = [
        (
            row[f"best_{way}"],
            f"the {label_of(str(name), words)} is {way} {_switch(row, way, words)}",
        )
        for name, row in table.iterrows()
        for way in ("below", "above")
        if row["low"] <= row[f"switch_{way}"] <= row["high"]
    ]
    best = f"The best choice, {mention(table['best'].iloc[0])},"
    if not changes:
        return f"{best} is the same throughout."
    conditions: dict[str, list[str]] = {}
    for policy, condition in changes[:_MOST_SWITCHES]:
        conditions.setdefault(policy, []).append(condition)
    ways = [f"to {mention(policy)} if {', or '.join(own)}" for policy, own in conditions.items()]
    return f"{best} changes {'; and '.join(ways)}." + " The table has more." * (
        len(changes) > _MOST_SWITCHES
    )


def _switch(row: pd.Series, way: str, words: Words) -> str:
    """It is an estimate, so money gets three digits."""
    name, value = str(row.name), row[f"switch_{way}"]
    return _written(name, value, words) if _is_health(name) else words.money(value)


def _capital(words: str) -> str:
    return words[:1].upper() + words[1:]


def _readable(table: pd.DataFrame, words: Words) -> pd.DataFrame:
    def line(name: str, row: pd.Series) -> list[str]:
        low, high = (_written(name, row[end], words) for end in ("low", "high"))
        swing = " to ".join(words.change(_NET, row[end]) for end in ("at_low", "at_high"))
        switches = [
            f"{way.capitalize()} {_switch(row, way, words)}: {row[f'best_{way}']}"
            for way in ("below", "above")
            if math.isfinite(row[f"switch_{way}"])
        ]
        label, value = _capital(label_of(name, words)), _written(name, row["value"], words)
        return [label, value, f"{low} to {high}", swing, ". ".join(switches) or "Never"]

    columns = ["What moves", "Now", "Range", "Incremental net benefit", "The best choice changes"]
    return pd.DataFrame([line(str(name), row) for name, row in table.iterrows()], columns=columns)


def _bars(rows: pd.DataFrame, reference: str, words: Words) -> go.Figure:
    labels = [_capital(label_of(name, words)) for name in rows.index]
    title = f"Net monetary benefit over {mention(reference)}, per patient"
    drawn = figure(
        x=plotly_text(text.with_unit(title, words.currency), 44),
        height=36 * len(rows) + 140,
        yaxis=row_axis(labels) | {"showgrid": False},
        xaxis={"zerolinecolor": NEUTRAL, "zerolinewidth": 2},
        barmode="overlay",
        showlegend=True,
        legend=LEGEND_BELOW,
    )
    for end, colour in (("low", SERIES[2]), ("high", SERIES[1])):
        drawn.add_bar(
            x=rows[f"at_{end}"] - rows["estimate"],
            base=rows["estimate"],
            y=list(range(len(rows))),
            orientation="h",
            width=0.6,
            name=f"At the {end} end",
            marker_color=colour,
            hovertext=[
                plotly_text(
                    f"At {_written(str(n), r[end], words)}: {words.change(_NET, r[f'at_{end}'])}"
                )
                for n, r in rows.iterrows()
            ],
            hoverinfo="text",
        )
    return drawn


def _inputs(context: Context) -> list[Ranges]:
    found = context.evidence.parameters()
    labels = {name: _capital(label_of(name, context.words)) for name in found}
    usual, least = (
        {n: getattr(own, part) for n, own in found.items()} for part in ("usual", "least")
    )
    return [Ranges(RANGES, Choice("ranged", "Set the range of", labels), usual, least)]


TOPIC = Topic(
    "What could change the choice",
    tornado,
    place=22,
    tab=TAB,
    applies=has_consequences,
    inputs=_inputs,
)

"""Total cost, health and net monetary benefit, and the cost-effectiveness plane."""

import pandas as pd
import plotly.graph_objects as go

from ....comparison.evidence import COSTQ, SAME, UNCLEAR
from ... import text
from ...measure_words import MARKS_CAPTION, Words, price_of
from ...section import Section
from ...style import NEUTRAL, figure
from ...text import plotly_text
from ..figures import LEGEND_BELOW, Colours, hovers, policy_colours, short, whiskers
from ..findings import mention
from ..topic import Context, Topic
from ..totals import LEFT_OUT, TAB, choices, has_consequences, money_interval, more_or_less
from .accuracy import difference_dots
from .cost_effectiveness import acceptability_figure, ratio_table

_NET = "net_monetary_benefit"


def costs_and_health(context: Context) -> Section:
    evidence, reference, words = choices(context), context.reference, context.words
    assert evidence.consequences
    paid, colours = evidence.consequences.willingness, policy_colours(context.evidence)
    metrics = ["cost", "later_cost", "total_cost", *(["health", _NET] if paid else [])]
    table, gaps = evidence.table(metrics), evidence.table(metrics, reference)
    best = evidence.value_of_information(willingness=[paid or 0]).iloc[0]
    tests = {words.title("cost"): "Cost of tests"}
    tables = {
        f"Differences from {mention(reference)}, per patient": words.grid(gaps, metrics).rename(
            columns=tests
        ),
        "Totals per patient": words.grid(table, metrics).rename(columns=tests),
    }
    downloads = {"totals": table.reset_index(), "totals-differences": gaps.reset_index()}
    if not paid:
        dots = difference_dots(gaps.xs("total_cost", level="metric"), "total_cost", words, colours)
        return Section(
            answer=f"{_cost_sentence(table, gaps, reference, words)} The lowest total cost is that "
            f"of {_the_best(best, context)}",
            figures={f"Each policy's total cost, less that of {mention(reference)}": dots},
            caption="No health is counted, so net monetary benefit is the saving in total cost.",
            tables=tables,
            footnote=f"{MARKS_CAPTION} {LEFT_OUT}",
            downloads=downloads,
        )
    ranked, chances = evidence.cost_effectiveness("health"), evidence.acceptability("health")
    axis = text.with_unit("Willingness to pay per unit of health", words.currency)
    curves = acceptability_figure(chances, axis, colours)
    curves.add_vline(paid, line={"color": NEUTRAL, "dash": "dot", "width": 1.5})
    return Section(
        answer=f"{_cost_sentence(table, gaps, reference, words)} "
        f"{_health_sentence(gaps.loc[COSTQ], paid, words)} The best value is "
        f"{_the_best(best, context)}",
        figures={
            "The cost-effectiveness plane": _plane(gaps, reference, paid, words, colours),
            "Acceptability curves: the chance that each policy is the best value": curves,
        },
        caption=f"The cost-effectiveness plane has {mention(reference)} at its centre: a policy "
        "below the dotted line is better value at your willingness to pay. The acceptability "
        "curves hold each policy fixed as that willingness varies. Crosses are 95% intervals.",
        tables=tables
        | {"Dominance and incremental ratios (ICERs)": ratio_table(ranked, "health", words)},
        footnote=f"{words.title(_NET)}: {words.meaning(_NET)} Dominated: another policy gives as "
        "much health for no more money. Extendedly dominated: a mix of two others does. † marks a "
        f"difference in health that could be chance. {MARKS_CAPTION} {LEFT_OUT}",
        downloads=downloads | {"dominance": ranked.reset_index(), "acceptability": chances},
    )


def _cost_sentence(table: pd.DataFrame, gaps: pd.DataFrame, reference: str, words: Words) -> str:
    total, gap = table.loc[(COSTQ, "total_cost"), "estimate"], gaps.loc[COSTQ, "total_cost"]
    lead = f"Counting the tests and all that follows, {COSTQ} costs {words.money(total)} a patient"
    if gap["verdict"] == SAME:
        return f"{lead}, the same as {mention(reference)}."
    change = more_or_less(gap["estimate"], words)
    return f"{lead}: {change} than {mention(reference)} {money_interval(gap, words)}."


def _health_sentence(gaps: pd.DataFrame, paid: float, words: Words) -> str:
    health, net = gaps.loc["health"], gaps.loc[_NET]
    gain = f"{'gains' if health['estimate'] > 0 else 'loses'} "
    gain += f"{text.number(1000 * abs(health['estimate']), 2)} units of health per 1,000 patients"
    gain += ", which could be chance" * (health["verdict"] == UNCLEAR)
    first = "It gives the same health." if health["verdict"] == SAME else f"It {gain}."
    if net["verdict"] == SAME:
        return first
    return (
        f"{first} At {price_of(paid, words.currency)} a unit, it is worth "
        f"{more_or_less(net['estimate'], words)} a patient in net monetary benefit "
        f"{money_interval(net, words)}."
    )


def _the_best(best: pd.Series, context: Context) -> str:
    """Says why the advice differs, where it does."""
    name, chance = best["best"], text.percent(best["chance"])
    words = f"{mention(name)}, by the estimates, with a chance of {chance} that none is better."
    if context.evidence.objective != _NET:
        return words
    advised = context.evidence.answer()
    if name not in advised.gaps.index:
        return words
    same = advised.gaps.loc[name, "verdict"] == SAME
    reason = "It comes to the same as" if same else "Its lead is too unsure to change"
    return f"{words} {reason} the advice: {mention(advised.name)}."


def _plane(
    gaps: pd.DataFrame, reference: str, paid: float, words: Words, colours: Colours
) -> go.Figure:
    health, cost = (gaps.xs(metric, level="metric") for metric in ("health", "total_cost"))
    across, up = (1.1 * own[["lower", "upper"]].abs().max(axis=None) or 1 for own in (health, cost))
    sign = text.currency_sign(words.currency) or words.currency
    drawn = figure(
        x="Extra health per patient",
        y=plotly_text(text.with_unit("Extra total cost per patient", sign)),
        height=400,
        xaxis={"range": [-across, across], "zerolinecolor": NEUTRAL},
        yaxis={"range": [-up, up], "zerolinecolor": NEUTRAL},
        legend=LEGEND_BELOW,
    )
    line = {"color": NEUTRAL, "dash": "dot", "width": 1.5}
    drawn.add_shape(
        type="line", x0=-across, y0=-across * paid, x1=across, y1=across * paid, line=line
    )
    centre = {"color": colours[reference], "size": 11, "symbol": "diamond"}
    label = plotly_text(short(reference, 44))
    drawn.add_scatter(x=[0], y=[0], mode="markers", marker=centre, name=label, hoverinfo="name")
    for name in health.index:
        x, y = health.loc[[name]], cost.loc[[name]]
        drawn.add_scatter(
            x=x["estimate"],
            y=y["estimate"],
            mode="markers",
            name=plotly_text(short(name, 44)),
            marker={"color": colours[name], "size": 14 if name == COSTQ else 9},
            error_x=whiskers(x, colour=colours[name]),
            error_y=whiskers(y, colour=colours[name]),
            hovertext=hovers(y, "total_cost", words),
            hoverinfo="text",
        )
    return drawn


TOPIC = Topic(
    "Total cost and health",
    costs_and_health,
    place=18,
    tab=TAB,
    applies=has_consequences,
)

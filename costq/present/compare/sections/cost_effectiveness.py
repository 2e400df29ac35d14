"""What each unit of effect costs, and which policies are dominated."""

import math
from dataclasses import replace

import pandas as pd
import plotly.graph_objects as go

from ....comparison import economics
from ....comparison.evidence import (
    Evidence,
)
from ....wording import listing
from ... import text
from ...measure_words import (
    Words,
)
from ...section import Section
from ...style import figure
from ...text import plotly_text
from ..figures import (
    LEGEND_BELOW,
    Colours,
    add_lines,
    policy_colours,
)
from ..findings import mention
from ..topic import Choice, Context, Topic
from ..totals import TAB, choices


def unit_of(effect: str, words: Words) -> str:
    """What one unit of an effect is, to follow "per"."""
    unit = words.spec.units.get(words.spec.outcome, "unit")
    return {
        "health": "unit of health",
        "cases_found": "extra case found",
        "net_cases": "net case found",
        "procedures_avoided": f"extra patient spared {words.procedure}",
        "error_avoided": f"{unit} less mean error",
    }[effect]


def cost_effectiveness(context: Context, effect: str) -> Section:
    evidence, reference, words = choices(context), context.reference, context.words
    unit = unit_of(effect, words)
    ranked = evidence.cost_effectiveness(effect)
    paired = evidence.cost_effectiveness(effect, reference=reference)
    chances = evidence.acceptability(effect)
    verdict = _value_sentence(ranked, paired, evidence.policies[0], unit, words)
    rivals = [table.loc[evidence.policies[0], "against"] for table in (paired, ranked)]
    toll = _uncounted_misses(evidence, rivals, words) if effect == "procedures_avoided" else ""
    axis = text.with_unit(f"Willingness to pay per {unit}", words.currency)
    drawn = acceptability_figure(chances, axis, policy_colours(context.evidence))
    return Section(
        answer=f"{_caution(evidence, effect)} {verdict}".strip() + toll,
        figures={"The chance that each policy is the best, by willingness to pay": drawn},
        caption="The best policy is the one whose gain, valued at that amount, most exceeds its "
        "spending on tests. Other costs are not counted.",
        tables={
            "From the cheapest up": ratio_table(ranked, effect, words),
            f"Each against {mention(reference)}": ratio_table(paired, effect, words),
        },
        footnote="Dominated: another policy gains at least as much for no more money; dominant is "
        "the reverse. Extendedly dominated: a mix of two others does. These go by the estimates; "
        "† marks a difference in effect that could be chance, which leaves a ratio unbounded.",
        downloads={
            "cost-effectiveness": ranked.reset_index(),
            "cost-effectiveness-against": paired.reset_index(),
            "chance-of-being-best": chances,
        },
    )


def _caution(evidence: Evidence, effect: str) -> str:
    at_recall = evidence.action_rule.recall is not None
    if effect == "cases_found" and at_recall:
        return "Every policy aims at the same recall, so cases found differ mostly by chance."
    if effect == "cases_found":
        return "This ignores needless procedures, which net cases found allows for."
    if effect == "procedures_avoided" and not at_recall:
        return "At a fixed threshold a policy can spare more patients by missing more cases."
    return "Net cases are those found, less a toll for needless procedures." * (
        effect == "net_cases"
    )


def _uncounted_misses(evidence: Evidence, rivals: list[str], words: Words) -> str:
    """Even at one aim for recall, some of those who are spared in addition may be cases."""
    own = evidence.policies[0]
    missed = evidence.table(["cases_missed"])["estimate"].droplevel("metric")
    more = [
        f"{text.whole(gap)} more {words.cases(gap)} than {mention(rival)}"
        for rival in dict.fromkeys(rivals)
        if rival in missed.index and round(gap := missed[own] - missed[rival]) > 0
    ]
    said = f" Those spared include the cases missed: in 1,000, {own} misses {listing(more)}."
    return said if more else ""


def _value_sentence(
    ranked: pd.DataFrame, paired: pd.DataFrame, name: str, unit: str, words: Words
) -> str:
    row, own = paired.loc[name], ranked.loc[name]
    other, amount = mention(row["against"]), f"{words.money(row['ratio'])} per {unit}"
    first = {
        economics.DOMINANT: f"{name} dominates {other}, gaining as much or more for no more money",
        economics.DOMINATED: f"{name} is dominated by {other}, which gains at least as much for "
        "no more money",
        economics.DEARER: f"Against {other}, {name} costs {amount}",
        economics.CHEAPER: f"{name} costs less but gains less: {other} pays {amount}",
        economics.SAME: f"{name} costs and gains the same as {other}",
    }[row["status"]]
    if not row["effects_differ"] and row["status"] != economics.SAME:
        first += ", though the difference in gain could be chance"
    rival = mention(own["against"])
    second = {
        economics.CHEAPEST: "No policy costs less.",
        economics.EFFICIENT: f"Against the next cheapest undominated policy, {rival}, it costs "
        f"{words.money(own['ratio'])} per {unit}.",
        economics.DOMINATED: f"By the estimates, {rival} gains at least as much for no more money.",
        economics.EXTENDED: "By the estimates, a mix of two other policies is better value.",
        economics.SAME: f"It costs and gains the same as {rival}.",
    }[own["status"]]
    if own["status"] in (economics.EFFICIENT, economics.DOMINATED) and not own["effects_differ"]:
        second += " The records cannot tell the two apart on that gain."
    return f"{first}." if rival == other else f"{first}. {second}"


def ratio_table(table: pd.DataFrame, effect: str, words: Words) -> pd.DataFrame:
    def standing(row: pd.Series) -> str:
        named = {economics.DOMINATED: "Dominated by {}", economics.SAME: "Same as {}"}
        named[economics.EFFICIENT] = "Not dominated; next up from {}"
        form = named.get(row["status"], row["status"].capitalize())
        unsure = row["against"] and not row["effects_differ"]
        unsure = unsure and row["status"] not in (economics.SAME, economics.EXTENDED)
        return str(form.format(mention(row["against"])) + ("\u00a0†" if unsure else ""))

    def ratio(row: pd.Series) -> str:
        if math.isnan(row["ratio"]):
            return ""
        span = words.span("cost", row, size=1).replace(text.NOTHING, "no limit")
        return f"{words.money(row['ratio'])} ({span})"

    spent = {"health": "total_cost", "error_avoided": "cost"}.get(effect, "spending")
    metric, sign = ("mae", -1) if effect == "error_avoided" else (effect, 1)
    rows = [
        [
            name,
            words.figure(spent, r["cost"]),
            words.figure(metric, sign * r["effect"]),
            standing(r),
            ratio(r),
        ]
        for name, r in table.iterrows()
    ]
    titles = [words.axis(spent), words.axis(metric), "Standing", f"Per {unit_of(effect, words)}"]
    return pd.DataFrame(rows, columns=["Policy", *titles])


def acceptability_figure(table: pd.DataFrame, axis: str, colours: Colours) -> go.Figure:
    """Policies that never reach a 5% chance are left out."""
    contending = table.groupby("policy")["chance"].transform("max") >= 0.05
    drawn = figure(x=plotly_text(axis, 42), y="Chance of being the best", height=400)
    hover = "%{y:.0%} at %{x:,.3~r}"
    add_lines(drawn, table[contending], ("willingness", "chance"), colours, {}, hover)
    drawn.update_layout(showlegend=True, legend=LEGEND_BELOW)
    return drawn.update_yaxes(tickformat=".0%", range=[-0.02, 1.02])


def _inputs(context: Context) -> list[Choice]:
    units = {effect: unit_of(effect, context.words) for effect in context.evidence.effects}
    return [Choice("effect", "Cost per", units)]


def _printed(context: Context) -> dict[str, Section]:
    sections: dict[str, Section] = {}
    for effect in context.evidence.effects:
        section = cost_effectiveness(context, effect)
        if sections:  # one picture and one key to the tables are enough
            first = dict([*section.tables.items()][:1])
            section = replace(section, figures={}, tables=first, footnote="")
        sections[f"Cost per {unit_of(effect, context.words)}"] = section
    return sections


TOPIC = Topic(
    "Cost-effectiveness",
    cost_effectiveness,
    place=20,
    tab=TAB,
    applies=lambda evidence: evidence.objective != "net_monetary_benefit",  # then the totals do
    inputs=_inputs,
    printed=_printed,
)

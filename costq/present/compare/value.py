"""The exhibits on what money buys: the trade-off curve, cost-effectiveness and the price map."""

import math

import pandas as pd

from ...comparison import economics
from ...comparison.comparison import Comparison, Lineup
from ...comparison.scorecard import TEST, UNCLEAR, scale_of, scorecard, usual_metrics
from .. import text
from ..measure_words import Words, meaning
from ..section import Section
from ..tradeoffs.figures import price_map_figure, tradeoff_figure
from .figures import acceptability_figure, policy_colours
from .findings import mention


def tradeoff_metrics(lineup: Lineup) -> list[str]:
    """What the vertical axis can show, the usual choice first."""
    if not lineup.binary:
        return ["rmse", "mae", "r_squared", "prediction_loss", "total_loss"]
    at_recalls = [m for m in usual_metrics(True) if m.startswith(("specificity", "g_mean"))]
    counts = ["procedures_avoided", "cases_missed", "needless_procedures"]
    net = ["net_cases"] if "net_cases" in lineup.effects else []
    return ["auc", *counts, *net, *at_recalls, "prediction_loss", "total_loss"]


def tradeoffs(lineup: Lineup, words: Words, metric: str) -> Section:
    """`lineup` holds the frontier's arms too, from no spending to the most."""
    table, kinds = (
        lineup.table(["cost", metric]),
        {candidate.name: candidate.kind for candidate in lineup.candidates},
    )
    points = table.xs(metric, level="metric").assign(
        cost=table.xs("cost", level="metric")["estimate"], kind=pd.Series(kinds)
    )
    marked = lineup.only(name for name, kind in kinds.items() if kind != "frontier")
    drawn = tradeoff_figure(
        points.reset_index(),
        metric,
        words,
        policy_colours(marked.candidates),
        budget=lineup.policy.budget,
        named=marked.leading().names,
    )
    grid = words.grid(table, ["cost", metric])
    on_curve = (points["kind"] == "frontier").to_numpy()
    curve = grid[on_curve].drop(columns="Policy").drop_duplicates()
    action_rule = words.action_rule(lineup.criteria.action_rule) if scale_of(metric) > 1 else ""
    return Section(
        answer=_what_money_buys(lineup, words),
        figures={f"{words.axis(metric)} against spending": drawn},
        caption=f"{meaning(metric)} {action_rule} The band and the upright lines are 95% "
        "intervals.",
        tables={"The marked policies": grid[~on_curve], "COST-Q at each budget": curve},
        downloads={"trade-offs": table.reset_index()},
    )


def _what_money_buys(lineup: Lineup, words: Words) -> str:
    """The chosen policy against the two ends of the frontier."""
    own, frontier = (
        lineup.candidates[0],
        [candidate for candidate in lineup.candidates if candidate.kind == "frontier"],
    )
    least, most = frontier[0], frontier[-1]
    metrics = ["procedures_avoided", "cases_missed"] if lineup.binary else ["rmse"]
    table = scorecard([least, own, most], ["cost", *metrics], lineup.criteria)["estimate"]
    none, now, top = table.to_numpy().reshape(3, -1)

    def outcome(figures: list[float]) -> str:
        if not lineup.binary:
            return f"the typical error (RMSE) is {words.figure('rmse', figures[1])}"
        return f"{text.whole(figures[1])} are spared and {text.whole(figures[2])} missed"

    spends = f"At {words.money(now[0])} per patient"
    lead = f"{spends}, {outcome(now)}."
    if lineup.binary:
        lead = (
            f"{spends}, {text.whole(now[1])} of 1,000 are spared {words.procedure} and "
            f"{text.whole(now[2])} {words.cases(now[2])} missed."
        )
    below = f" With no spending, {outcome(none)}." if now[0] > none[0] + 1e-12 else ""
    if top[0] <= 1.02 * now[0]:
        return f"{lead}{below} More money would buy nothing that helps."
    verdicts = scorecard([most], metrics, lineup.criteria, own)["verdict"]
    doubt = ", a change that could be chance" if (verdicts == UNCLEAR).all() else ""
    return (
        f"{lead}{below} At {words.money(top[0])}, the most it would spend, {outcome(top)}{doubt}."
    )


def unit_of(effect: str, words: Words) -> str:
    """What one unit of an effect is, to follow "per"."""
    unit = words.spec.units.get(words.spec.outcome, "unit")
    return {
        "cases_found": "extra case found",
        "net_cases": "net case found",
        "procedures_avoided": f"extra patient spared {words.procedure}",
        "error_avoided": f"{unit} less mean error",
    }[effect]


def cost_effectiveness(lineup: Lineup, reference: str, words: Words, effect: str) -> Section:
    comparison, unit = Comparison(lineup), unit_of(effect, words)
    ranked = comparison.cost_effectiveness(effect)
    paired = comparison.cost_effectiveness(effect, reference=reference)
    chances = comparison.acceptability(effect)
    verdict = _value_sentence(ranked, paired, lineup.names[0], unit, words)
    axis = text.with_unit(f"Willingness to pay per {unit}", words.currency)
    drawn = acceptability_figure(chances, axis, policy_colours(lineup.candidates))
    return Section(
        answer=f"{_caution(lineup, effect)} {verdict}".strip(),
        figures={"The chance that each policy is the best, by willingness to pay": drawn},
        caption="The best policy is the one whose gain, valued at that amount, most exceeds its "
        "spending on tests. Other costs are not counted.",
        tables={
            "From the cheapest up": _ratio_table(ranked, effect, words),
            f"Each against {mention(reference)}": _ratio_table(paired, effect, words),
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


def _caution(lineup: Lineup, effect: str) -> str:
    at_recall = lineup.criteria.action_rule.recall is not None
    if effect == "cases_found" and at_recall:
        return "Every policy aims at the same recall, so cases found differ mostly by chance."
    if effect == "cases_found":
        return "This ignores needless procedures, which net cases found allows for."
    if effect == "procedures_avoided" and not at_recall:
        return "At a fixed threshold a policy can spare more patients by missing more cases."
    return "Net cases are those found, less a toll for needless procedures." * (
        effect == "net_cases"
    )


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
        economics.EFFICIENT: f"Against the next cheapest worth choosing, {rival}, it costs "
        f"{words.money(own['ratio'])} per {unit}.",
        economics.DOMINATED: f"By the estimates, {rival} gains at least as much for no more money.",
        economics.EXTENDED: "By the estimates, a mix of two other policies is better value.",
        economics.SAME: f"It costs and gains the same as {rival}.",
    }[own["status"]]
    if own["status"] in (economics.EFFICIENT, economics.DOMINATED) and not own["effects_differ"]:
        second += " The records cannot tell the two apart on that gain."
    return f"{first}." if rival == other else f"{first}. {second}"


def _ratio_table(table: pd.DataFrame, effect: str, words: Words) -> pd.DataFrame:
    def standing(row: pd.Series) -> str:
        named = {economics.DOMINATED: "Dominated by {}", economics.SAME: "Same as {}"}
        named[economics.EFFICIENT] = "Worth choosing; next up from {}"
        form = named.get(row["status"], row["status"].capitalize())
        unsure = row["against"] and not row["effects_differ"]
        unsure = unsure and row["status"] not in (economics.SAME, economics.EXTENDED)
        return str(form.format(mention(row["against"])) + ("\u00a0†" if unsure else ""))

    def ratio(row: pd.Series) -> str:
        if math.isnan(row["ratio"]):
            return ""
        span = words.span("cost", row, size=1).replace(text.NOTHING, "no limit")
        return f"{words.money(row['ratio'])} ({span})"

    per = "per patient" if effect == "error_avoided" else "per 1,000"
    sign = -1 if effect == "error_avoided" else 1
    rows = [
        [
            name,
            words.money(r["cost"]),
            words.figure(effect, sign * r["effect"]),
            standing(r),
            ratio(r),
        ]
        for name, r in table.iterrows()
    ]
    titles = [f"Spending, {per}", words.axis(effect), "Standing", f"Per {unit_of(effect, words)}"]
    return pd.DataFrame(rows, columns=["Policy", *titles])


def usual_pair(lineup: Lineup) -> tuple[str, str]:
    """The two tests that the first policy orders most, in the listed order."""
    names = lineup.fitted.names
    orders = lineup.only([]).table([TEST + name for name in names])["estimate"].to_numpy()
    first, second = sorted((-orders).argsort(kind="stable")[:2])
    return names[first], names[second]


def price_map(lineup: Lineup, words: Words, pair: tuple[str, str]) -> Section:
    table, policy = Comparison(lineup).price_map(*pair), lineup.policy
    held = "cost weight" if policy.budget is None else "budget"
    prices = [policy.costs[name] for name in pair]
    return Section(
        answer=_switch_sentence(table, pair, prices, words),
        figures={
            "The first test at each pair of prices": price_map_figure(table, pair, prices, words)
        },
        caption=f"The policy is learned anew for each tile, at the same {held}. The colour is its "
        "commonest first test, and the figure the share of patients who start with it. The map has "
        "no intervals, and where most patients have both tests their order matters little.",
        downloads={"price-map": table},
    )


def _switch_sentence(
    table: pd.DataFrame, pair: tuple[str, str], prices: list[float], words: Words
) -> str:
    """The nearest change of first test as one price moves, the other staying near today's."""
    columns = ["first_price", "second_price"]
    gaps = [(table[column] - price).abs() for column, price in zip(columns, prices, strict=True)]
    held = [gap == gap.min() for gap in gaps]
    now, changes = table.loc[held[0] & held[1], "first_test"].iloc[0], []
    for moved, name in enumerate(pair):
        others = table[held[1 - moved] & (table["first_test"] != now)]
        if len(others):
            tile = others.loc[gaps[moved][others.index].idxmin()]
            price = words.money(tile[columns[moved]])
            changes.append(f"{tile['first_test'] or 'no test'} if {name} cost about {price}")
    lead = f"Near your prices {f'the usual first test is {now}' if now else 'no test is ordered'}."
    if not changes:
        return f"{lead} Moving either price alone, over this range, does not change that."
    return f"{lead} It would be {', or '.join(changes)}."

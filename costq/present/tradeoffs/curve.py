"""What each budget buys."""

import pandas as pd

from ...comparison.evidence import UNCLEAR, Evidence
from .. import text
from ..compare.figures import policy_colours
from ..compare.totals import TOTALS
from ..costs.overview import over_no_tests
from ..measure_words import Words, scale_of
from ..section import Section
from .figures import tradeoff_figure


def tradeoff_metrics(evidence: Evidence) -> list[str]:
    """What the vertical axis can show, the usual choice first."""
    if not evidence.binary:
        return ["rmse", "mae", "r_squared", "prediction_loss", "total_loss"]
    at_recalls = [m for m in evidence.usual_metrics if m.startswith(("specificity", "g_mean"))]
    counts = ["procedures_avoided", "cases_missed", "needless_procedures"]
    net = ["net_cases"] if "net_cases" in evidence.effects else []
    if evidence.objective == "net_monetary_benefit":
        usual = list(TOTALS)
    elif evidence.policy.loss == "decision":
        usual = net or ["procedures_avoided"]
    else:
        usual = ["auc"]
    others = [*counts, *net, "auc", *at_recalls, "prediction_loss", "total_loss"]
    return list(dict.fromkeys([*usual, *others]))


def tradeoffs(without: Evidence, metric: str) -> Section:
    evidence, words = without.with_frontier(), Words.of(without.policy)
    kinds = {entry.name: entry.kind for entry in evidence.entries}
    base = metric in TOTALS
    own = over_no_tests(evidence, metric, evidence.policies) if base else evidence.table([metric])
    table = pd.concat([evidence.table(["cost"]), own])
    points = table.xs(metric, level="metric").assign(
        cost=table.xs("cost", level="metric")["estimate"], kind=pd.Series(kinds)
    )
    marked = evidence.only(name for name, kind in kinds.items() if kind != "frontier")
    drawn = tradeoff_figure(
        points.reset_index(),
        metric,
        words,
        policy_colours(marked),
        budget=evidence.policy.budget,
        named=marked.leading().policies,
        over=", less that of no tests" if base else "",
    )
    grid = words.grid(table, ["cost", metric])
    on_curve = (points["kind"] == "frontier").to_numpy()
    curve = grid[on_curve].drop(columns="Policy").drop_duplicates()
    action_rule = words.action_rule(evidence.action_rule) if scale_of(metric) > 1 else ""
    return Section(
        answer=_what_money_buys(evidence, words),
        figures={f"{words.axis(metric)} against spending": drawn},
        caption=f"{words.meaning(metric)} {action_rule} The band and the upright lines are 95% "
        "intervals.",
        tables={"The marked policies": grid[~on_curve], "COST-Q at each budget": curve},
        footnote=f"{words.title(metric)} is given less that of no tests." if base else "",
        downloads={"trade-offs": table.reset_index()},
    )


def _what_money_buys(evidence: Evidence, words: Words) -> str:
    """The chosen policy against the two ends of the frontier."""
    own, frontier = (
        evidence.policies[0],
        [entry.name for entry in evidence.entries if entry.kind == "frontier"],
    )
    least, most = frontier[0], frontier[-1]
    if evidence.objective == TOTALS[0]:
        return _what_money_gains(evidence, most, words)
    metrics = ["procedures_avoided", "cases_missed"] if evidence.binary else ["rmse"]
    table = evidence.table(["cost", *metrics], policies=[least, own, most])["estimate"]
    none, now, top = (table.loc[name].to_numpy() for name in (least, own, most))

    def outcome(figures: list[float]) -> str:
        if not evidence.binary:
            return f"the typical error (RMSE) is {words.figure('rmse', figures[1])}"
        return f"{text.whole(figures[1])} are spared and {text.whole(figures[2])} missed"

    spends = f"At {words.money(now[0])} per patient"
    lead = f"{spends}, {outcome(now)}."
    if evidence.binary:
        lead = (
            f"{spends}, {text.whole(now[1])} of 1,000 are spared {words.procedure} and "
            f"{text.whole(now[2])} {words.cases(now[2])} missed."
        )
    below = f" With no spending, {outcome(none)}." if now[0] > none[0] + 1e-12 else ""
    if top[0] <= 1.02 * now[0]:
        return f"{lead}{below} More money would buy nothing that helps."
    verdict = evidence.table([evidence.objective], own, [most])["verdict"].iloc[0]
    doubt = ", a change that could be chance" if verdict == UNCLEAR else ""
    return (
        f"{lead}{below} At {words.money(top[0])}, the most it would spend, {outcome(top)}{doubt}."
    )


def _what_money_gains(evidence: Evidence, most: str, words: Words) -> str:
    own, metric = evidence.policies[0], TOTALS[0]
    now, top = evidence.table(["cost"], policies=[own, most])["estimate"].droplevel("metric")[
        [own, most]
    ]
    gains = over_no_tests(evidence, metric, [own, most])["estimate"]
    gain, best = (words.figure(metric, amount) for amount in gains)
    lead = (
        f"At {words.money(now)} per patient, net monetary benefit is {gain} a patient above that "
        "of no tests."
    )
    if top <= 1.02 * now:
        return f"{lead} More tests would cost more than they are worth."
    return f"{lead} With no budget it would spend {words.money(top)}, and gain {best}."

"""One policy at a glance: a sentence, a few figures, its paths, and what it stands beside."""

from collections import Counter
from collections.abc import Mapping

import pandas as pd
from markupsafe import Markup

from ...comparison.evidence import ALWAYS_ALL, ALWAYS_STOP, COSTQ, PRACTICE, Evidence
from ...evaluation.paths import PathShares
from ...policy.facts import facts_of
from ...wording import listing
from .. import text
from ..goal_words import aim, limit, recall_aim, terms
from ..measure_words import Words, is_share, scale_of, threshold_percent
from ..paths.path_bars import path_bars, per_thousand
from ..pictures import draw

_OWN = "This policy"
_PLAIN = {COSTQ: _OWN, ALWAYS_STOP: "No tests", ALWAYS_ALL: "Every test"}
_GAIN = "net_monetary_benefit"  # it means nothing alone, so it is shown less that of no tests


def main_metrics(evidence: Evidence) -> list[str]:
    """What it costs, what it does to patients, and what its goal is judged by."""
    if not evidence.binary:
        return ["cost", "tests", "mae", "r_squared"]
    counts = ["cost", "procedures_avoided", "cases_missed"]
    if evidence.objective == _GAIN:
        return [*counts, _GAIN]
    return [*counts, "recall", *([] if evidence.policy.loss == "decision" else ["auc"])]


def all_metrics(evidence: Evidence) -> list[str]:
    acting = ["cases_found", "recall", "specificity"] if evidence.binary else []
    usual = [metric for metric in evidence.usual_metrics if "_at_" not in metric]
    return list(dict.fromkeys([*main_metrics(evidence), *acting, *usual]))


def alternatives(evidence: Evidence) -> list[str]:
    """With the best fixed panel within the budget, or else the best of the cheapest."""
    none, *panels = (entry.name for entry in evidence.entries if entry.kind == "panel")
    near, answer = [evidence.best_panel], evidence.answer()
    if near == [none] and panels:
        near = [evidence.cheapest_panel]
    named = [name for name in (answer.name, answer.simpler) if name in panels]
    return list(dict.fromkeys([COSTQ, none, *named, *near, PRACTICE, *panels[-1:]]))


def over_no_tests(evidence: Evidence, metric: str, names: list[str]) -> pd.DataFrame:
    """For a total, whose own interval is mostly who happens to be ill. A difference cancels it."""
    gaps = evidence.table([metric], ALWAYS_STOP, names).drop(columns="verdict")
    every = pd.MultiIndex.from_product([names, [metric]], names=gaps.index.names)
    return gaps.reindex(every, fill_value=0.0)


def glance(evidence: Evidence) -> Markup:
    words, shares, names = Words.of(evidence.policy), evidence.path_shares(), alternatives(evidence)
    metrics = main_metrics(evidence)
    table = evidence.table(metrics, policies=names)
    if _GAIN in metrics:
        table.update(over_no_tests(evidence, _GAIN, names))
    beside = {
        _title(metric, words): [
            _figure(metric, table.loc[n, metric]["estimate"], words) for n in names
        ]
        for metric in metrics
    }
    return draw(
        "glance",
        sentence=sentence(evidence, shares, words),
        cards=[_card(metric, table.loc[COSTQ, metric], evidence, words) for metric in metrics],
        paths=path_bars(shares, evidence.tests),
        beside=pd.DataFrame({"Policy": [_PLAIN.get(name, name) for name in names], **beside}),
        own=_OWN,
        caption="Counts are of 1,000 patients. "
        * evidence.binary
        + "Current practice is the tests that patients really had, read by the same models. Small "
        "gaps may be chance.",
    )


def _title(metric: str, words: Words) -> str:
    own = {
        _GAIN: "Net benefit over no tests",
        "recall": "Cases found (recall)",
        "auc": "Accuracy (AUC)",
    }
    return own.get(metric) or (words.axis if metric == "mae" else words.title)(metric)


def _figure(metric: str, value: float, words: Words) -> str:
    """Coarser than in the full tables: a glance should not weigh the last digit."""
    if is_share(metric):
        return text.percent(value)
    return f"{value:.2f}" if metric in ("auc", "r_squared") else words.figure(metric, value)


def _card(metric: str, row: pd.Series, evidence: Evidence, words: Words) -> dict[str, str]:
    figure, low, high = (_figure(metric, row[p], words) for p in ("estimate", "lower", "upper"))
    unit, rule = "of 1,000" if scale_of(metric) > 1 else "", evidence.action_rule
    if metric == "recall" and rule.recall is not None:
        unit = f"aim: {'at least ' * bool(rule.confidence)}{recall_aim(rule.recall, None)}"
    return {
        "label": _title(metric, words),
        "figure": figure,
        "unit": "a patient" if metric == _GAIN else unit,
        "interval": f"{low} to {high}",
        "meaning": words.meaning(metric),
    }


def sentence(evidence: Evidence, shares: PathShares, words: Words) -> Markup:
    orders = Counter(test for route, n in per_thousand(shares).items() for test in route * n)
    have = [
        Markup("<b>{}</b> {} {}").format(
            "all" if n == 1000 else n, "has" if n == 1 else "have", test
        )
        for test, n in orders.most_common()
    ]
    counts = ["procedures_avoided", "cases_found", "cases_missed"] if evidence.binary else ["mae"]
    own = evidence.table(counts, policies=[COSTQ]).loc[COSTQ, "estimate"]
    values = {
        "advised": evidence.answer().kind == "policy" or not have,
        "tests": Markup(listing(have)),
    }
    if not evidence.binary:
        error = f"{words.figure('mae', own['mae'])} {words.spec.units.get(words.spec.outcome, '')}"
        return draw("measured", **values, outcome=words.outcome, error=error.strip())
    return draw(
        "decided",
        **values,
        spared=round(own["procedures_avoided"]),
        threshold=threshold_percent(evidence.threshold),
        procedure=words.procedure,
        disease=words.spec.disease or "the disease",
        cases=text.whole(own["cases_found"] + own["cases_missed"]),
        missed=round(own["cases_missed"]),
    )


def with_intervals(evidence: Evidence) -> pd.DataFrame:
    words = Words.of(evidence.policy)
    own = evidence.table(all_metrics(evidence), policies=[COSTQ]).loc[COSTQ]
    rows = [(words.axis(m), words.cell(m, row), words.meaning(m)) for m, row in own.iterrows()]
    return pd.DataFrame(rows, columns=["Measure", "Estimate", "Meaning"], dtype=object)


def side_by_side(settings: Mapping[str, Evidence]) -> pd.DataFrame:
    """A row for each, judged on its own terms."""
    rows, repriced = [], len({repr(own.policy.costs) for own in settings.values()}) > 1
    for name, evidence in settings.items():
        words, facts = Words.of(evidence.policy), facts_of(evidence.policy)
        binary = ["cost", "procedures_avoided", "cases_missed", "recall", "auc"]
        metrics = binary if evidence.binary else main_metrics(evidence)
        own = evidence.table(metrics, policies=[COSTQ]).loc[COSTQ]
        cells = {words.axis(metric): words.cell(metric, own.loc[metric]) for metric in metrics[1:]}
        cost = {words.title("cost"): words.cell("cost", own.loc["cost"])}
        made = terms(facts) if repriced else f"to {aim(facts)}, {limit(facts)}"
        rows.append({"Name": name, "Tests are ordered": made, **cost, **cells})
    return pd.DataFrame(rows, dtype=object)

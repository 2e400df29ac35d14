"""The words and figures for paths: they say what was computed, and users' text stays text."""

from dataclasses import replace

import numpy as np
import pytest

from costq.comparison.chart_steps import chart_steps
from costq.comparison.comparators.branches import Branch, Condition
from costq.comparison.comparators.flow_chart import FlowChart
from costq.comparison.evidence import Evidence
from costq.engine.graph import STOP
from costq.evaluation.paths import PathShares
from costq.evaluation.quintiles import RiskGroups
from costq.present.paths import path_bars
from costq.present.paths.decision_map import _outline
from costq.present.paths.flow_chart import chart_html, chart_page, chart_section
from tests.present.reading import labels

TESTS = ["A", "<b>B</b>", "C"]


def shares_of(by_route):
    groups = RiskGroups("Score", "", np.zeros(200), np.zeros(200, dtype=int), ("Group 1",), ("0",))
    share = np.array(list(by_route.values()))
    return PathShares(groups, list(by_route), share, share[:, None], np.ones((len(share), 1), int))


def test_rare_paths_are_pooled_and_nobody_is_lost():
    firsts = [(test,) for test in TESTS]
    routes = [(), *firsts, *((a, b) for a in TESTS for b in TESTS if a != b)]
    shares = shares_of(dict(zip(routes, [0.55] + [0.05] * 9, strict=True)))
    bars = path_bars.quintile_bars(shares, TESTS)
    people = dict(label.split(": ") for label in labels(bars))
    assert (len(people), [*people][-1]) == (path_bars.MOST_PATHS, "Other paths")
    assert sum(int(share.removesuffix("%")) for share in people.values()) == 100
    assert "<b>B" not in bars + path_bars.flow(shares, TESTS) + path_bars.path_bars(shares, TESTS)
    assert path_bars.path_phrases(shares) == [
        (550, "no test"),
        (150, "one test"),
        (300, "two tests"),
    ]


def test_the_flow_counts_each_decision():
    shares = shares_of({(): 0.2, ("A",): 0.5, ("A", "C"): 0.2, ("C", "A"): 0.1})
    assert sorted(labels(path_bars.flow(shares, TESTS))) == sorted(
        [
            *("1,000 start", "700 have A", "100 have C", "200 stop"),
            *("100 have A", "200 have C", "500 stop", "300 stop"),
        ]
    )


@pytest.fixture
def chart():
    """PHI from a score of 10%, then MPS if PHI is from 27 to 55."""
    start = [
        Branch((Condition(0, True, high=10),), STOP),
        Branch((Condition(0, False, low=10),), 0),
    ]
    after = [
        Branch((Condition(1, False, high=27),), STOP),
        Branch((Condition(1, True, low=27, high=55),), 1),
        Branch((Condition(1, False, low=55),), STOP),
    ]
    return FlowChart({0: start, 1: after, 3: [Branch((), STOP)]})


def test_a_chart_reads_in_clinical_units(chart, binary_model):
    score, phi = (binary_model.cohort_.spec.labels[name] for name in ("PCPT", "PHI"))
    steps = chart_steps(chart, binary_model.cohort_)
    assert [(step.who, a.when, a.test, a.then) for step in steps for a in step.branches] == [
        ("Before any test", [[f"{score} is 10% or more"]], "PHI", "then go to step 2"),
        ("Before any test", [[f"{score} is under 10%"]], None, ""),
        ("After PHI", [[f"{phi} is from 27 to under 55"]], "MPS", "then stop"),
        ("After PHI", [["Otherwise"]], None, ""),
    ]


def test_a_chart_says_where_blanks_go_and_escapes_labels(chart, binary_model):
    cohort = binary_model.cohort_
    values = cohort.values.copy()
    values[0, 0] = np.nan
    spec = replace(cohort.spec, labels={"PCPT": "<script>"})
    cohort = replace(cohort, values=values, schema=replace(cohort.schema, spec=spec))
    page = chart_html(chart_steps(chart, cohort), spec)
    assert "&lt;script&gt; is under 10% (or unknown)" in page
    assert "<script>" not in page


def test_a_printed_chart_says_what_it_was_made_for_and_gives_up(binary_model):
    policy = binary_model.policy(budget=60, loss="decision", recall=0.9)
    evidence = Evidence.of(binary_model.compare(policy, methods=False))
    section = chart_section(evidence)
    both = evidence.with_flow_chart()
    verdict = both.table(["net_spared"], "COST-Q")["verdict"].iloc[-1]
    assert ("cannot tell the two apart" in section.answer) == (verdict == "cannot tell")
    spared = both.per_thousand().loc[(both.policies[-1], "procedures_avoided"), "estimate"]
    assert section.tables["What the chart gives up"].iloc[1, 2].startswith(f"{spared:.0f} ")
    page = chart_page(section, evidence, ["<img>"])
    assert all(part in page for part in ("finding 90% of cases", "$60", "&lt;img&gt;", "synthetic"))


def test_a_region_is_outlined_row_by_row():
    cells = np.array([[True, False, True, True], [False, False, False, False]])
    assert _outline(cells) == "M0.0,0.00H25.0V50.00H0.0zM50.0,0.00H100.0V50.00H50.0z"

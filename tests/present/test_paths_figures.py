"""The words and figures for paths: they say what was computed, and users' text stays text."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from costq.comparison.chart_steps import chart_steps
from costq.comparison.comparators.branches import Branch, Condition
from costq.comparison.comparators.flow_chart import FlowChart
from costq.engine.graph import STOP
from costq.evaluation.paths import PathShares
from costq.evaluation.quintiles import RiskGroups
from costq.present.paths import path_bars
from costq.present.paths.flow_chart import chart_page, chart_verdict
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
    assert sum(map(int, people.values())) == 200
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
    spec = replace(cohort.spec, title="<i>x", labels={"PCPT": "<script>"})
    cohort = replace(cohort, values=values, schema=replace(cohort.schema, spec=spec))
    page = chart_page(chart_steps(chart, cohort), spec, ["<img>"])
    assert "&lt;script&gt; is under 10% (or unknown)" in page
    assert not any(tag in page for tag in ("<script>", "<i>", "<img>"))


@pytest.mark.parametrize(
    ("gap", "ending"),
    [
        ((0.02, 0.01, 0.03), "has 5.0% more prediction loss."),
        ((-0.004, -0.02, 0.01), "1.0% less prediction loss, a gap that these records cannot tell"),
        ((0, 0, 0), "predicts just as well."),
    ],
)
def test_the_verdict_claims_only_what_the_interval_shows(gap, ending):
    rows = {
        ("agreement", "chart"): (0.9, 0.85, 0.95),
        ("auc", "difference"): (-0.03, -0.05, -0.01 if gap[0] < 0 else 0.01),
        ("cost", "policy"): (300, 0, 0),
        ("cost", "chart"): (280, 0, 0),
        ("prediction_loss", "policy"): (0.4, 0, 0),
        ("prediction_loss", "difference"): gap,
    }
    agreement, loss = chart_verdict(pd.DataFrame(rows, ["estimate", "lower", "upper"]).T, "USD")
    assert "90 of 100 patients (85 to 95)" in agreement
    assert "$280 per patient against $300" in loss
    assert ending in loss
    assert ("AUC is lower, by 0.030" in loss) == (gap[0] < 0)

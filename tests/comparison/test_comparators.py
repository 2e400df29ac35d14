"""The rivals work, keep to a budget, and keep to the spec."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from sklearn.dummy import DummyClassifier, DummyRegressor

import costq
from costq.comparison.comparators import catalogue
from costq.comparison.comparators.rivals import rivals
from costq.comparison.comparators.rule import rule_decide
from costq.engine.solving.goal import read_goal
from costq.model import fit_of, with_learners
from costq.simulation.oracle import expected_log_loss
from costq.simulation.scenarios import CROSSOVER

RIVALS = ("BOWL", "Only-Complete", "One-Time")
NEW = CROSSOVER.patients(4000, 99)
FIRST, SECOND = (test.name for test in CROSSOVER.spec.tests)


def fit(records=None, spec=CROSSOVER.spec, **settings):
    records = CROSSOVER.records(3000, 0) if records is None else records
    return costq.CostQ(evaluation_folds=0, **settings).fit(costq.read_cohort(records, spec))


def walks(model, **limit):
    """Each comparator's walk of new patients."""
    planner, goal = fit_of(model).planner, read_goal(model.cohort_.schema, **limit)
    everyone = [
        *rivals(planner.training, goal),
        *catalogue.fixed_panels(planner.training),
    ]
    return {own.name: own.on(planner, goal.prices).apply(NEW.table) for own in everyone}


@pytest.fixture(scope="module")
def model():
    return fit()


@pytest.mark.parametrize("method", ["default", "paper"])
def test_each_rival_beats_every_fixed_panel_where_the_better_test_varies(method):
    totals = {
        name: expected_log_loss(NEW.risk, walk["risk"].to_numpy()).mean() + walk["cost"].mean()
        for name, walk in walks(fit(method=method), cost_weight=1).items()
    }
    best_panel = min(total for name, total in totals.items() if name not in RIVALS)
    assert max(totals[name] for name in RIVALS) < best_panel


@pytest.mark.parametrize("budget", [0, 0.02, 0.05])
def test_each_can_be_matched_to_a_budget(model, budget):
    spent = {name: walk["cost"].mean() for name, walk in walks(model, budget=budget).items()}
    for name in (*RIVALS, *["All tests, highest risk first"] * bool(budget)):
        assert spent[name] == pytest.approx(budget, rel=0.08), name


def test_one_time_never_looks_at_a_result(model):
    planner, goal = fit_of(model).planner, read_goal(model.cohort_.schema, budget=0.05)
    columns = [test.columns[0] for test in CROSSOVER.spec.tests]
    shuffled = NEW.table.assign(**{name: NEW.table[name].to_numpy()[::-1] for name in columns})
    same = {}
    for rival in rivals(planner.training, goal)[:3]:
        learned = rival.on(planner, goal.prices)
        same[rival.name] = learned.apply(NEW.table)["path"].equals(learned.apply(shuffled)["path"])
    assert same == {"BOWL": False, "Only-Complete": False, "One-Time": True}


def test_each_rival_uses_only_its_own_nuisance_models(model):
    usual = walks(model, cost_weight=1)

    def unchanged(**learner):
        other = walks(with_learners(model, **learner), cost_weight=1)
        return [name for name in RIVALS if other[name].equals(usual[name])]

    assert unchanged(propensity=DummyClassifier()) == ["Only-Complete"]
    assert unchanged(auxiliary=DummyRegressor()) == ["BOWL"]


def test_every_comparator_keeps_to_requires():
    first, second = CROSSOVER.spec.tests
    spec = replace(CROSSOVER.spec, tests=(replace(first, requires=(SECOND,)), second))
    model = fit(CROSSOVER.records(1000, 0), spec)
    paths = {name: set(walk["path"]) for name, walk in walks(model, budget=0.06).items()}
    assert set().union(*paths.values()) == {"", SECOND, f"{SECOND} > {FIRST}"}
    assert f"Always {FIRST}" not in paths
    with pytest.raises(costq.InputError, match="requires"):
        rule_decide(costq.Rule().then(FIRST), fit_of(model).planner.training)


def test_no_comparator_enters_a_state_that_no_record_has():
    records = CROSSOVER.records(1500, 0)
    model = fit(records[records[[t.columns[0] for t in CROSSOVER.spec.tests]].isna().any(axis=1)])
    walked = walks(model, cost_weight=0)
    assert not any(walk["path"].str.contains(">").any() for walk in walked.values())
    assert not {"Only-Complete", catalogue.ALWAYS_ALL} & set(walked)
    with pytest.raises(costq.InputError, match="cannot judge"):
        rule_decide(costq.Rule().then(FIRST).then(SECOND), fit_of(model).planner.training)


@pytest.fixture(scope="module")
def clinic():
    rng = np.random.default_rng(0)
    records = pd.DataFrame(rng.normal(size=(200, 3)), columns=["x", "a", "b"])
    records = records.assign(sex=rng.choice(["F", "M"], 200), y=rng.integers(2, size=200))
    tests = [{"name": name, "columns": [name.lower()], "cost": 1} for name in "AB"]
    spec = costq.Spec.from_dict({"outcome": "y", "baseline": ["x", "sex"], "tests": tests})
    return fit_of(fit(records, spec)).planner


def test_a_rule_by_hand(clinic):
    rule = costq.Rule().then("A", when="x", above=1).then("B", when="a", at_least=2, at_most=3)
    rule = rule.then("b", when="Sex", among=["f"]).then("A", when="b", below=0)
    patients = pd.DataFrame(
        [
            (1.0, "M", 2, 1, ""),  # on the limit, so the result of A is not in hand
            (1.5, "M", 2, 1, "A > B"),
            (1.5, "M", 3.1, 1, "A"),
            (None, "F", 2, 1, "B"),
            (0.0, "F", 2, -1, "B > A"),
        ],
        columns=["x", "sex", "a", "b", "path"],
    )
    own = catalogue.fixed("Rule", "rule", rule_decide(rule, clinic.training))
    assert own.on(clinic, np.ones(2)).apply(patients)["path"].tolist() == patients["path"].tolist()
    assert str(rule).startswith("A if x is above 1, then B if a is at least 2 and at most 3, then")


@pytest.mark.parametrize(
    ("test", "condition", "message"),
    [
        ("C", {}, "not a test"),
        ("A", {"when": "y", "above": 0}, "no baseline or test column"),
        ("A", {"when": "b", "above": 0}, "before it has ordered B"),
        ("A", {"when": "sex", "above": 0}, "holds categories"),
        ("A", {"when": "x", "among": ["F"]}, "holds numbers"),
        ("A", {"when": "sex", "among": ["X"]}, "no record has"),
        ("A", {"when": "x"}, "either limits"),
        ("A", {"above": 1}, "needs a column"),
        ("A", {"when": "x", "above": "10%"}, "finite number"),
        ("A", {"when": "x", "at_least": 5, "at_most": 2}, "smaller limit first"),
    ],
)
def test_a_faulty_rule_is_refused(clinic, test, condition, message):
    with pytest.raises(costq.InputError, match=message):
        rule_decide(costq.Rule().then(test, **condition), clinic.training)

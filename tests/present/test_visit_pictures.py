"""A visit in words and pictures."""

import html
import re
from dataclasses import replace
from datetime import datetime

import numpy as np
import pytest

from costq.policy.facts import facts_of
from costq.policy.policy import Policy, fitted_policy
from costq.policy.visit import VisitEntry, advise
from costq.present.patient import pictures, words


@pytest.fixture(scope="module")
def advice(binary_model):
    return advise(
        binary_model.policy(budget=300), [VisitEntry(None, {"PCPT": 18.0})], threshold=0.1
    )


def at_risk(advice, risk):
    return replace(advice, steps=(replace(advice.steps[0], risk=risk),))


def summary(advice):
    return pictures.summary_html(advice, made=datetime(2026, 1, 2))


@pytest.mark.parametrize(
    ("risk", "shown"),
    [
        (0.23, "23%, above"),
        (0.096, "9.6%, below"),
        (0.0996, "9.96%, below"),
        (0.001, "under 1%, below"),
        (0.999, "over 99%, above"),
    ],
)
def test_rounding_never_hides_the_side_of_the_threshold(advice, risk, shown):
    assert words.final_risk(at_risk(advice, risk)) == f"{shown} the threshold of 10% for biopsy"


@pytest.mark.parametrize(
    ("risk", "marked", "said"),
    [(0.234, 23, "about 23 have"), (0.012, 1, "about 1 has"), (0.002, 0, "fewer than 1 has")],
)
def test_the_100_people_agree_with_the_sentence(advice, risk, marked, said):
    drawn = pictures.risk_html(at_risk(advice, risk))
    people = re.search(r'class="cq-people".*?</div>', drawn, re.S)[0]
    assert (people.count("<i"), people.count("cq-ill")) == (100, marked)
    assert said in drawn


@pytest.mark.parametrize(
    ("worth", "said"),
    [(1234, "net gain $1,130"), (100.2, "about breaks even"), (0, "net loss $100")],
)
def test_benefit_less_price_adds_up_as_shown(advice, worth, said):
    assert words.balance(advice.facts, replace(advice.options[0], price=100, worth=worth)) == said


def test_no_bar_straddles_the_threshold():
    risks = np.linspace(0.01, 0.6, 50)
    axis = pictures.RiskScale.covering(risks, binary=True)
    for bar in axis.bins(risks, 0.137):
        edge = axis.at(0.137)
        assert bar["left"] >= edge if bar["beyond"] else bar["left"] + bar["width"] <= edge + 0.01


@pytest.mark.parametrize("values", [[0.001], [0.3, 1.0], [-40, 1234], [5, 5], [1e-5, 3e-5]])
def test_an_axis_covers_its_values_with_few_distinct_ticks(values):
    axis = pictures.RiskScale.covering(np.array(values), binary=values[0] in (0.001, 0.3))
    assert all(0 <= axis.at(value) <= 100 for value in values)
    labels = [label for _, label in axis.ticks]
    assert 2 <= len(set(labels)) == len(labels) <= 6


def test_a_value_outside_the_records_is_flagged_with_their_range(advice):
    step = replace(advice.steps[0], entry=VisitEntry(0, {"PHI": -1.0}))
    assert f"range of {words.range_seen(advice.facts, 1)}" in pictures.step_html(advice.facts, step)
    assert "range of" not in pictures.step_html(advice.facts, advice.steps[0])


def test_many_blanks_are_one_sentence_and_hide_no_other_doubt(continuous_model):
    advice = advise(continuous_model.policy(budget=20), [VisitEntry(None, {"age": 400.0})])
    text = words.flags(advice)[0].text
    assert text.startswith("Age is unlike any")
    assert "Body mass index and Mean blood pressure are unknown" in text
    assert text.count("unknown") == 1


def test_the_summary_stands_alone(advice):
    sheet = summary(advice)
    for part in ("Order PHI", "18%", "Synthetic data", "budget of $300", "not a medical device"):
        assert part in sheet
    assert not re.search(r"https?:|<script|src=|url\(", sheet)


def test_users_text_stays_text(advice):
    spec, marked = advice.facts.spec, "<u>x</u>"
    tests = tuple(replace(test, name=f"{marked}{k}") for k, test in enumerate(spec.tests))
    texts = dict.fromkeys(["title", "disease", "procedure", "currency"], marked)
    spec = replace(spec, tests=tests, labels={"PCPT": marked}, units={"PCPT": marked}, **texts)
    facts = replace(advice.facts, schema=replace(advice.facts.schema, spec=spec))
    options = tuple(replace(option, name=marked) for option in advice.options)
    sheet = summary(replace(advice, facts=facts, options=options, next_test=marked))
    assert "<u>" not in sheet
    assert "Order &lt;u&gt;x&lt;/u&gt;" in sheet


@pytest.mark.parametrize("limit", [{"budget": 0}, {"budget": 20}, {"cost_weight": 0}])
def test_a_continuous_outcome_is_never_called_a_risk(continuous_model, limit):
    policy = continuous_model.policy(**limit)
    advice = advise(policy, [VisitEntry(None, {"age": 50.0, "bmi": 31.0})], threshold=200)
    text = re.sub(r"<style>.*</style>|<[^>]*>", " ", summary(advice), flags=re.S)
    assert f"{policy.recommend({'age': 50, 'bmi': 31}).risk:.0f}" in text
    assert not re.search(r"(?i)\b(risk|prostate|biopsy|inf|nan|n/a)\b", text)
    assert "prediction" in pictures.waiting_html(facts_of(policy), editing=False)


def test_the_printed_summary_carries_the_policys_notes(advice):
    page = html.unescape(pictures.summary_html(advice, made=datetime.now()))
    assert advice.facts.notes
    assert all(note in page for note in advice.facts.notes)


def test_a_dropped_test_is_not_said_to_be_worth_less_than_its_price(binary_model):
    whole = fitted_policy(binary_model.policy(budget=300))
    lean = Policy(replace(whole, rules=whole.rules.without([(1, 1)], only_first=True)))
    verdicts = set()
    for result in range(8, 120, 8):
        entries = [VisitEntry(None, {"PCPT": 18.0}), VisitEntry(0, {"PHI": float(result)})]
        before, after = advise(Policy(whole), entries), advise(lean, entries)
        (kept,), (mps,) = before.options, after.options
        assert (after.next_test, mps.worth) == (None, kept.worth)
        assert mps.left_out == (before.next_test == "MPS")
        titles = [flag.title for flag in words.flags(after)]
        assert ("MPS is left out at this step" in titles) == mps.left_out
        assert ("worth its price" in words.reason(after)) != mps.left_out
        verdicts.add((mps.left_out, words.verdict(after, mps)))
    assert verdicts == {(True, "Left out at this step"), (False, "Not worth its price")}


def test_a_dropped_test_that_would_come_second_anyway_is_just_not_first(binary_model):
    whole = fitted_policy(binary_model.policy(cost_weight=1e-5))
    first, second = advise(Policy(whole), [VisitEntry(None, {"PCPT": 18.0})]).options
    for dropped, verdict in ((second, "Useful, but not first"), (first, "Left out at this step")):
        rules = whole.rules.without([(0, whole.names.index(dropped.name))], only_first=True)
        advice = advise(Policy(replace(whole, rules=rules)), [VisitEntry(None, {"PCPT": 18.0})])
        assert [words.verdict(advice, option) for option in advice.options] == ["Advised", verdict]

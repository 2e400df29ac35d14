import json

import numpy as np
import pandas as pd
import pytest

from costq import CostQ, Spec, read_cohort
from costq.audit.audit import audit
from costq.audit.decisions import CLOSED, THIN, WELL_SUPPORTED
from costq.cli import main
from costq.present.cohort.overlap import overlap_figure

N = 1000
KEYS = {
    "outcome": "y",
    "baseline": ["x"],
    "tests": [{"name": name, "columns": [name.lower()], "cost": 0.001} for name in "AB"],
}
COIN = np.random.default_rng(1).random(N)


def complete():
    rng = np.random.default_rng(0)
    table = pd.DataFrame(rng.normal(size=(N, 3)), columns=["x", "a", "b"])
    return table.assign(y=(table.sum(axis=1) + rng.logistic(size=N) > 0).astype(int))


def cohort_of(table, had_b=True, **changes):
    table = table.assign(b=table["b"].where(np.broadcast_to(had_b, len(table))))
    return read_cohort(table, Spec.from_dict(KEYS | changes))


def decision(result, name):
    return result.decisions.set_index("decision").loc[name]


def test_a_complete_trial_has_weights_of_one_and_no_warning():
    result = audit(cohort_of(complete()))
    assert result.decisions["decision"].tolist() == ["A first", "B first", "B after A", "A after B"]
    assert set(result.decisions["verdict"]) == {WELL_SUPPORTED}
    figures = result.decisions[["effective_patients", "mean_weight", "clipped"]]
    np.testing.assert_allclose(figures, [[N, 1, 0]] * 4)
    assert (result.warnings, result.notes, result.shortfall) == ((), (), "")
    assert "assumed" in result.order


def test_the_tables_count_what_is_there():
    table = complete()
    table.loc[:9, "y"], table.loc[10:12, "x"] = np.nan, np.nan
    result = audit(cohort_of(table, COIN < 0.4))
    assert result.rows["rows"].tolist() == [N, 10, N - 10]
    by_path = table.groupby(COIN < 0.4)["y"].agg(["count", "sum"]).to_numpy().tolist()
    assert result.patterns["path"].tolist() == ["A", "A > B"]
    assert result.patterns[["patients", "events"]].to_numpy().tolist() == by_path
    assert result.columns["blank"].tolist() == [0, 3, 0, 0]
    overlap = result.overlap.groupby("decision")[["untested", "tested"]].sum()
    assert overlap.loc["B after A"].tolist() == [count for count, _ in by_path]


@pytest.mark.parametrize(
    ("tested", "verdict"),
    [(0, CLOSED), (1, CLOSED), (15, CLOSED), (60, THIN), (400, WELL_SUPPORTED)],
)
def test_the_verdict_follows_the_number_tested(tested, verdict):
    result = audit(cohort_of(complete(), np.arange(N) < tested))
    line = decision(result, "B after A")
    assert (line["verdict"], bool(line["reason"])) == (verdict, verdict != WELL_SUPPORTED)
    assert ("A after B" in set(result.decisions["decision"])) == (verdict != CLOSED)
    assert not result.warnings


def test_a_route_that_the_spec_forbids_is_no_decision():
    tests = [KEYS["tests"][0], KEYS["tests"][1] | {"requires": ["A"]}]
    result = audit(cohort_of(complete(), tests=tests))
    assert result.decisions["decision"].tolist() == ["A first", "B after A"]


def test_testing_by_a_cut_off_is_named_and_advice_below_it_is_unsupported():
    table = complete().round(1)
    cohort = cohort_of(table, table["a"] > 0)
    result = audit(cohort)
    warning, overlap = result.warnings
    assert (warning.code, overlap.code) == ("testing-by-cut-off", "poor-overlap")
    assert warning.counts == {"patients": (table["a"] <= 0).sum(), "tested": 0}
    assert "'a' of 0 or below had 'B'" in warning
    line = decision(result, "B after A")
    assert line["verdict"] == THIN
    assert line["mean_weight"] == pytest.approx(0.5, abs=0.1)
    assert line["out_of_reach"] == pytest.approx(0.5, abs=0.15)
    policy = CostQ(evaluation_folds=0).fit(cohort).policy(cost_weight=1)
    assert [policy.recommend({"x": 0, "a": a}).supported for a in (-1, 1)] == [False, True]


def test_a_cut_off_is_given_as_a_round_number_and_not_as_a_patients_value():
    table = complete().assign(a=lambda t: (t["a"] + np.sign(t["a"]) / 2).round(5) + 4)
    assert "'a' of 4 or below" in audit(cohort_of(table, table["a"] > 4)).warnings[0]


def test_a_decisions_patients_are_all_who_had_its_tests():
    """Most had B only after a high A, so few of them can stand for everyone without A."""
    table = complete()
    had_b = (table["a"] > 0.5) | (table.index < 40)
    result = audit(cohort_of(table.assign(a=table["a"].where(table.index >= 80)), had_b))
    line = decision(result, "B first")
    assert line["patients"] == had_b.sum()
    assert line["effective_patients"] < 100


@pytest.mark.parametrize(
    ("tested", "expected"), [(10, "closed-state"), (70, "test-unproven"), (N, "test-adds-nothing")]
)
def test_a_test_is_said_to_add_nothing_only_after_a_fair_trial(tested, expected):
    cohort = cohort_of(complete().assign(b=1.0), np.arange(N) < tested)
    said = {note.code for note in CostQ(evaluation_folds=0).fit(cohort).notes_}
    assert said & {"closed-state", "test-unproven", "test-adds-nothing"} == {expected}


def test_a_site_that_never_tests_is_out_of_reach_once_it_is_adjusted_for():
    table = complete().assign(site=["north", "south"] * (N // 2))
    (warning,) = [
        note
        for note in audit(cohort_of(table, table["site"] == "north", adjust_for=["site"])).warnings
        if note.code == "poor-overlap"
    ]
    assert warning.counts["share"] == pytest.approx(0.5, abs=0.02)


def test_testing_that_only_leans_on_a_result_is_no_cut_off():
    table = complete()
    result = audit(cohort_of(table, 1 / (1 + np.exp(-table["a"])) > COIN))
    assert not result.warnings
    assert decision(result, "B after A")["verdict"] == WELL_SUPPORTED


@pytest.mark.parametrize(
    ("leak", "words"),
    [
        (lambda y: 5 * y + COIN, "'z' all but gives"),
        (lambda y: np.where(y, np.where(COIN < 0.5, "a", "c"), "b"), "'z' all but gives"),
        (lambda y: np.where(y, COIN, np.nan), "Whether 'z' is filled in"),
    ],
)
def test_a_column_that_gives_the_outcome_away(leak, words):
    table = complete()
    warning = audit(cohort_of(table.assign(z=leak(table["y"])), baseline=["x", "z"])).warnings[0]
    assert warning.code == "outcome-given-away"
    assert words in warning


def test_testing_that_follows_a_subgroup():
    table = complete().assign(site=["north", "south"] * (N // 2), band=lambda t: t["x"] > 0)
    by_site = (table["site"] == "north") & (COIN < 0.9)
    result = audit(cohort_of(table, by_site, subgroups=["site", "band"]))
    (warning,) = result.warnings
    assert (warning.code, warning.counts) == ("testing-follows-subgroup", {"tests": 1})
    assert "cannot show what B would be worth" in warning
    assert decision(result, "B first")["verdict"] == THIN
    by_patient = 1 / (1 + np.exp(-2 * table["x"])) > COIN
    warnings = audit(cohort_of(table, by_patient, subgroups=["site", "band"])).warnings
    assert not any(warning.code == "testing-follows-subgroup" for warning in warnings)


def test_a_measured_outcome_is_audited_too():
    table = complete().assign(y=lambda t: t["a"] + 0.01 * COIN)
    result = audit(cohort_of(table))
    assert result.patterns["mean_outcome"].tolist() == pytest.approx([table["y"].mean()])
    assert result.warnings[0].counts == {"strength": 1}


def test_a_wild_value_does_not_move_other_patients_risks():
    table = complete()
    clean, wild = table.copy(), table.copy()
    wild.loc[0, "x"] = 65511
    risks = [
        CostQ(evaluation_folds=0).fit(cohort_of(t)).policy(budget=0).apply(table[1:])["risk"]
        for t in (clean, wild)
    ]
    assert (risks[0] - risks[1]).abs().mean() < 0.01


def test_the_overlap_plot_draws_the_table_and_escapes_names():
    tests = [KEYS["tests"][0], KEYS["tests"][1] | {"name": "<b>B"}]
    result = audit(cohort_of(complete(), COIN < 0.4, tests=tests))
    figure = overlap_figure(result, ["<b>B first"])
    assert [sum(bars.y) for bars in figure.data] == [(COIN < 0.4).sum(), -(COIN >= 0.4).sum()]
    assert figure.layout.annotations[0].text.startswith("&lt;b&gt;B first")
    assert len(overlap_figure(result).data) == 8


def check(table, folder, capsys, *options):
    table.to_csv(folder / "t.csv", index=False)
    (folder / "t.toml").write_text(Spec.from_dict(KEYS | {"baseline": ["x", "z"]}).to_toml())
    with pytest.raises(SystemExit) as stop:
        main(["check", str(folder / "t.csv"), "--spec", str(folder / "t.toml"), *options])
    return stop.value.code, capsys.readouterr()


def test_check_prints_the_audit_with_text_as_text(tmp_path, capsys):
    table = complete().assign(z=["\x1b[31mred", "plain"] * (N // 2))
    code, printed = check(table, tmp_path, capsys)
    assert code == 0
    assert "\\x1b[31mred (500)" in printed.out
    assert "tests were ordered on what is recorded here" in printed.out
    code, printed = check(table, tmp_path, capsys, "--json")
    assert (code, json.loads(printed.out)["patterns"][0]["patients"]) == (0, N)


@pytest.mark.parametrize(
    ("table", "words"),
    [
        (complete().head(30), "at least 50"),
        (complete().assign(y=np.arange(N) < 6), "least 10 with it"),
    ],
)
def test_check_says_how_many_are_needed(table, words, tmp_path, capsys):
    code, printed = check(table.assign(z=1), tmp_path, capsys)
    assert code == 2
    assert words in printed.err
    assert "Testing patterns" in printed.out
    assert not overlap_figure(audit(cohort_of(table))).data

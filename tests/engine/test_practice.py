"""The weights that undo clinicians' choices. States are bit masks: 1 is A, 2 is B, 3 is both."""

import numpy as np
import pytest
from sklearn.dummy import DummyClassifier

import costq
from costq.engine.encoding import Encoder
from costq.engine.graph import STOP
from costq.engine.propensity import Choices, PropensityModel, effective_size
from costq.engine.sample import Folds, Sample
from costq.engine.settings import Settings
from costq.engine.solving.backward import pseudo_outcome
from costq.simulation.scenarios import SCENARIO1, THREE_TESTS
from tests.engine.worlds import patients, spec_of

A, B, BOTH = 1, 2, 3
FIVE_PATHS = [(None, None), ("A", None), ("B", None), ("A", "B"), ("B", "A")]


def practice_of(cohort, **settings):
    sample = Sample.of(cohort)
    encoder = Encoder.fit(sample.schema.columns, sample.values, sample.state)
    return PropensityModel(sample, encoder, Settings(**settings))


def practice_by_hand(paths, chances):
    """The paths, 20 times over. `chances` has each state's chances of A, B and stopping."""
    table = patients(20 * len(paths))
    table[["first", "second"]] = np.array(paths * 20, dtype=object)
    for name in "AB":
        table.loc[(table["first"] != name) & (table["second"] != name), name.lower()] = np.nan
    cohort = costq.read_cohort(table, spec_of(1, 1, order=["first", "second"]))
    propensity = practice_of(cohort, propensity=DummyClassifier())
    for state, chance in chances.items():
        own = propensity.choices[state]
        propensity.choices[state] = Choices(
            own.rows, own.action, np.tile(chance, (len(own.rows), 1)), None
        )
    return propensity


@pytest.fixture(scope="module")
def five_rows():
    chances = {0: [0.5, 0.3, 0.2], A: [0, 0.25, 0.75], B: [0.4, 0, 0.6]}
    return practice_by_hand(FIVE_PATHS, chances)


@pytest.mark.parametrize(
    ("state", "expected"),
    [
        (0, [1, 1, 1, 1, 1]),
        (A, [0, 1 / 0.8, 0, 1 / 0.8, 1 / (0.8 * 0.4)]),
        (B, [0, 0, 1 / 0.8, 1 / (0.8 * 0.25), 1 / 0.8]),
        (BOTH, [0, 0, 0, 1 / (0.8 * 0.25), 1 / (0.8 * 0.4)]),
    ],
)
def test_weights_of_the_five_paths_by_hand(five_rows, state, expected):
    assert five_rows.weight(state)[:5] == pytest.approx(expected)


def test_the_papers_weights_by_hand(five_rows):
    assert five_rows.own_route((0, 0))[:5] == pytest.approx([0, 2, 0, 2, 0])
    assert five_rows.own_route((0, 1))[:5] == pytest.approx([0, 0, 1 / 0.3, 0, 1 / 0.3])
    assert five_rows.own_route((A, 1))[:2] == pytest.approx([0, 4])
    assert five_rows.own_route((B, 0))[:2] == pytest.approx([0, 2.5])


def test_b_first_puts_a_out_of_reach_if_nobody_had_a_after_b():
    chances = {0: [0.5, 0.3, 0.2], A: [0, 0.25, 0.75]}
    propensity = practice_by_hand(FIVE_PATHS[:4], chances)
    assert propensity.weight(A)[:4] == pytest.approx([0, 1 / 0.5, 0, 1 / 0.5])
    assert propensity.weight(B)[:4] == pytest.approx([0, 0, 1 / 0.8, 1 / (0.8 * 0.25)])


def test_a_paths_chance_below_the_floor_is_clipped_and_counted():
    chances = {0: [0.5, 0.3, 0.2], A: [0, 0.001, 0.999], B: [0.4, 0, 0.6]}
    propensity = practice_by_hand(FIVE_PATHS, chances)
    assert propensity.weight(BOTH)[3] == pytest.approx(1 / propensity.floor)
    clipped = {step.history: step.clipped.sum() for step in propensity.steps(BOTH)}
    assert clipped == {0: 0, A: 40, B: 0}


def test_pseudo_outcomes_by_hand():
    auxiliary, label = np.array([[0.1], [0.2], [0.3]]), np.array([[9.0], [0.5], [-0.1]])
    pseudo = pseudo_outcome(auxiliary, np.array([0.0, 1.0, 4.0]), label)
    assert pseudo[:, 0] == pytest.approx([0.1, 0.5, -1.3])


def test_effective_size_by_hand():
    assert effective_size(np.array([2.0, 2.0, 2.0, 0.0])) == 3
    assert effective_size(np.array([1.0, 3.0])) == 1.6
    assert effective_size(np.zeros(4)) == 0


def test_complete_records_have_weights_of_one():
    propensity = practice_of(costq.read_cohort(patients(200, (1, 1, 1)), spec_of(1, 1, 1)))
    for state in range(8):
        assert (propensity.weight(state) == 1).all()
        assert propensity.stable_weight(state, 0) == pytest.approx(1)


@pytest.fixture(scope="module", params=[SCENARIO1, THREE_TESTS], ids=lambda s: s.name)
def simulated(request):
    scenario = request.param
    return practice_of(scenario.cohort(20_000)), scenario.patients(20_000).values


def test_weights_have_mean_one_and_restore_results_that_were_hidden(simulated):
    propensity, values = simulated
    for state in range(1, 2**propensity.test_count):
        gaps = (propensity.weight(state) - 1)[:, None] * np.c_[np.ones(len(values)), values]
        errors = gaps.std(axis=0) / np.sqrt(len(values))
        assert (np.abs(gaps.mean(axis=0)) < 3.5 * errors).all(), state
    fully_tested = propensity.weight(2**propensity.test_count - 1) > 0
    assert values[fully_tested, 1].mean() - values[:, 1].mean() > 10 * errors[2]


def test_stable_weights_leave_the_next_result_unselected_given_the_baseline(simulated):
    propensity, values = simulated
    baseline = np.vander(values[:, 0], 6)
    surprise = values[:, 1] - baseline @ np.linalg.lstsq(baseline, values[:, 1])[0]

    def z_score(weight):
        return weight @ surprise / np.sqrt(weight**2 @ surprise**2)

    weight = propensity.stable_weight(B, 0)
    assert abs(z_score(weight)) < 3.5
    assert z_score(1.0 * (weight > 0)) > 7
    assert weight.sum() == pytest.approx(effective_size(weight))


def test_each_states_chances_sum_to_one_and_never_repeat_a_test(simulated):
    propensity, _ = simulated
    for state, choices in propensity.choices.items():
        assert choices.chance.sum(axis=1) == pytest.approx(1)
        done = [test for test in range(propensity.test_count) if state >> test & 1]
        assert not choices.chance[:, done].any()
        assert choices.chance[:, STOP].all()


def test_folds_split_the_patients_evenly_and_keep_their_rows_together():
    patient = np.random.default_rng(0).permutation(np.repeat(np.arange(50), 3))
    folds = Folds.draw(patient, 5, seed=0)
    assert sorted(np.concatenate([held for _, held in folds.splits()])) == list(range(150))
    for train, held in folds.splits():
        assert len(held) == 30
        assert not set(patient[train]) & set(patient[held])

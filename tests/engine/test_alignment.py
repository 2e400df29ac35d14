"""Disagreement between two fitted risk models is no benefit of the test that lies between them."""

import numpy as np
import pytest
from sklearn.linear_model import LogisticRegression

from costq.engine.graph import START
from tests.engine.worlds import fit, patients, spec_of, training_of

EDGE = (START, 0)
ERROR = 0.5  # in log odds


def mean_gap(training):
    rows = np.arange(len(training.view))
    before, after = training.aligned_risks(EDGE, rows, np.ones(len(rows)))
    return (after - before).mean()


def with_baseline_too_low(table, **settings):
    training = training_of(fit(table, spec_of(1), **settings))
    training._honest[START] -= ERROR
    return training


@pytest.mark.parametrize("binary", [True, False])
def test_our_models_are_made_to_agree_on_average(binary):
    table = patients(600, (1,))
    if not binary:
        table["y"] = table["y"] + 0.2 * table["a"]
    training, rows = with_baseline_too_low(table), np.arange(600)
    unaligned = (training.honest_risk(1, rows) - training.honest_risk(START, rows)).mean()
    assert unaligned > 0.08
    # A risk moves by one Newton step, whose relative error is at most half the step.
    assert abs(mean_gap(training)) < (ERROR / 2 * unaligned if binary else 1e-3)


def test_a_users_model_is_taken_as_it_is():
    training = with_baseline_too_low(patients(600, (1,)), risk=LogisticRegression())
    assert mean_gap(training) > 0.08

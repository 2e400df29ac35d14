"""A comparison's sentences claim only what an interval bears out."""

import pytest

from costq.comparison.evidence import Evidence
from costq.present.compare.findings import against_panels, words_of
from tests.engine.worlds import fit, patients, spec_of


@pytest.mark.parametrize(
    ("n", "effect", "verdict"), [(200, 0.6, "cannot tell"), (1000, 1.5, "higher")]
)
def test_it_is_said_when_the_policy_may_be_no_better_than_no_test(n, effect, verdict):
    model = fit(patients(n, (effect, effect)), spec_of(1, 1), evaluation_folds=5)
    comparison = model.compare(model.policy(budget=1), methods=False)
    gaps = comparison.measures(reference="COST-Q")
    assert gaps.loc[("Always stop", "prediction_loss"), "verdict"] == verdict
    sentence = against_panels(Evidence.of(comparison), words_of(Evidence.of(comparison)))
    assert ("improves on ordering no test" in sentence) == (verdict == "cannot tell")

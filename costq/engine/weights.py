"""One weight for each row: its sampling weight, over its chance of being verified, raked to the
prevalence."""

from dataclasses import dataclass

import numpy as np
from scipy.special import expit, logit

from ..arrays import Bools, Floats
from ..cohort.cohort import Cohort
from ..cohort.schema import Column
from .balance import Balance, Verification
from .encoding import Encoder, Features
from .graph import states_of
from .learners.curves import Curves, curve_table
from .learners.ridge import Problem
from .learners.smooth import fit_smooth
from .propensity import propensity_floor
from .sample import Folds

_FEWEST_TO_MODEL = 5  # with fewer unverified rows, every row had the same chance
_NEWTON_STEPS = 30
# A group is never verified if it is this large, and has at most these verified among it.
_LEAST_GROUP, _LEAST_GROUP_SHARE = 30, 0.05
_MOST_EXCEPTIONS, _EXCEPTION_SHARE = 9, 0.01
_LEAST_EXPECTED = 15


@dataclass(frozen=True, eq=False)
class Weighting:
    weight: Floats  # their mean is 1
    balance: Balance
    beyond_reach: int  # unverified rows that no verified one resembles, and so none stands for
    before_raking: Floats


def weighting_of(cohort: Cohort) -> Weighting:
    spec, weight = cohort.spec, cohort.weight / cohort.weight.max()
    verification, beyond_reach = None, 0
    if spec.correct_for_verification and len(cohort.unverified) >= _FEWEST_TO_MODEL:
        verification, beyond_reach = _verification(cohort)
        weight = verification.weight if verification else weight
    final = weight if spec.prevalence is None else raked(weight, cohort.outcome, spec.prevalence)
    balance = Balance(None if spec.prevalence is None else cohort.outcome, verification)
    return Weighting(final / final.mean(), balance, beyond_reach, weight)


def raked(weight: Floats, outcome: Floats, prevalence: float) -> Floats:
    """The weights, scaled within the ill and within the well so that the ill have that share."""
    seen = np.average(outcome, weights=weight)
    return np.asarray(weight * np.where(outcome, prevalence / seen, (1 - prevalence) / (1 - seen)))


def _verification(cohort: Cohort) -> tuple[Verification | None, int]:
    """Verification may depend on every recorded result (Begg and Greenes 1983)."""
    features = _everything_recorded(cohort)
    verified = np.arange(len(features.x)) < len(cohort)
    weight = np.r_[cohort.weight, cohort.unverified.weight] / cohort.weight.max()
    weight /= weight.mean()
    score = _log_odds(features, verified, weight)
    lost = _never_verified(score, verified)
    if lost.any():
        rest = np.flatnonzero(~lost)
        features, verified, weight = features.take(rest), verified[rest], weight[rest]
        if (~verified).sum() < _FEWEST_TO_MODEL:
            return None, int(lost.sum())
        score = _log_odds(features, verified, weight)
    # Balancing both fitted models keeps the mean outcome right if either of them is.
    foretold = _foretold_outcome(cohort, features)
    design = np.column_stack([np.ones(len(score)), features.x, score - score.mean(), foretold])
    ridge = np.r_[1e-6, np.full(design.shape[1] - 1, float(design.shape[1]))]
    chance = expit(_balanced(score, design, verified, weight, ridge)[verified])
    chance = np.maximum(chance, propensity_floor(len(score)) * verified.mean())
    others = np.asarray(np.linalg.qr(design[~verified] * weight[~verified, None], mode="r"))
    found = Verification(design[verified], chance, weight[verified] / chance, others, ridge)
    return found, int(lost.sum())


def _everything_recorded(cohort: Cohort) -> Features:
    """Of the verified rows and then the others: results, tests done, and columns to adjust for."""
    others = cohort.unverified
    has = np.vstack([cohort.has, others.has])
    done = [Column(test.name, ("no", "yes")) for test in cohort.spec.tests]
    columns = (*cohort.schema.columns, *done, *cohort.adjuster_columns)
    values = np.block(
        [
            [cohort.values, cohort.has, cohort.adjusters],
            [others.values, others.has, others.adjusters],
        ]
    )
    encoder = Encoder.fit(columns, values, states_of(has)).with_flags()
    return encoder.select(encoder(values), 2 ** has.shape[1] - 1)


def _log_odds(features: Features, verified: Bools, weight: Floats) -> Floats:
    """On the rows that were fitted: out of fold, the weights would balance less well."""
    count = len(verified)
    start = np.full(count, logit(verified.mean()))
    problem = Problem(verified.astype(float), weight / np.mean(weight**2), start, binary=True)
    model, _ = fit_smooth(features, problem, Folds(np.arange(count), 2))
    return np.asarray(start + model(Curves(features.x, curve_table())))


def _foretold_outcome(cohort: Cohort, features: Features) -> Floats:
    """For every row, as a z-score. The verified rows come first."""
    rows, binary, outcome = np.arange(len(cohort)), cohort.schema.binary, cohort.outcome
    problem = Problem(outcome if binary else _z(outcome), np.ones(len(rows)), 0.0 * rows, binary)
    model, _ = fit_smooth(features.take(rows), problem, Folds(rows, 2))
    score = model(Curves(features.x, curve_table()))
    return _z(expit(score) if binary else score)


def _z(values: Floats) -> Floats:
    return np.asarray((values - values.mean()) / (values.std() + 1e-9))


def _never_verified(score: Floats, verified: Bools) -> Bools:
    """The unverified rows below the log odds at which verification begins."""
    _, level, sizes = np.unique(score.round(9), return_inverse=True, return_counts=True)
    size, exceptions = np.cumsum(sizes), np.cumsum(np.bincount(level, verified))
    merit = np.where(exceptions <= _MOST_EXCEPTIONS, size - exceptions / _EXCEPTION_SHARE, -np.inf)
    end = int(merit.argmax())
    least = max(_LEAST_GROUP, _LEAST_GROUP_SHARE * len(score), _LEAST_EXPECTED / verified.mean())
    return np.asarray(~verified & (level <= end) & (merit[end] >= 0) & (size[end] >= least))


def _balanced(
    score: Floats, design: Floats, verified: Bools, weight: Floats, ridge: Floats
) -> Floats:
    """The log odds, moved until the weighted verified have the whole cohort's totals of `design`.

    That undoes the model's shrinkage: on a table of counts, the chances are the cells' own.
    """
    own, totals = design[verified], weight[~verified] @ design[~verified]

    def stand_in(shift: Floats) -> Floats:
        return np.asarray(weight[verified] * np.exp(np.minimum(-score[verified] - own @ shift, 50)))

    def loss(shift: Floats) -> float:
        return float(stand_in(shift).sum() + totals @ shift + ridge @ shift**2 / 2)

    shift = np.zeros(design.shape[1])
    for _ in range(_NEWTON_STEPS):
        mass = stand_in(shift)
        gap = mass @ own - totals - ridge * shift
        step = np.linalg.solve((own.T * mass) @ own + np.diag(ridge), gap)
        if step @ gap < 1e-12:
            break
        now = loss(shift)
        shift = shift + step * next(
            (0.5**k for k in range(20) if loss(shift + step / 2**k) < now), 0
        )
    return np.asarray(score + design @ shift)

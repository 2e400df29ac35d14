"""Each patient's path as a series of offers, each of one test, that was taken or not."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.special import expit

from ..arrays import Bools, Floats, Ints
from ..engine.encoding import Encoder, Features
from ..engine.graph import STOP, State
from ..engine.learners.curves import Curves, curve_table
from ..engine.learners.ridge import Problem
from ..engine.learners.smooth import fit_smooth
from ..engine.propensity import effective_size
from ..engine.sample import Folds, Sample, as_counts, spread

_FEWEST_OFFERS, _FEWEST_EACH_WAY = 30, 5
_RIDGE = 1.0


@dataclass(frozen=True, eq=False)
class Offers:
    """Patients with one history, of whom some had one test next."""

    test: int
    patient: Ints
    weight: Floats
    taken: Bools
    log_odds: Floats  # of taking it, by the history alone
    surprise: Floats  # the outcome, less all that the history foretells of it
    expected: Floats  # the outcome, less that surprise
    freedom: float  # the share of the surprise's variance that fitting has left
    pulls: dict[str, float]  # of each known column on the log odds, per standard deviation


@dataclass(frozen=True, eq=False)
class _History:
    """The patients who passed through one state."""

    known: Features
    names: list[str]  # of each feature's column
    patient: Ints
    weight: Floats
    outcome: Floats
    action: Ints  # what they had next


def offers_in(sample: Sample) -> Iterator[Offers]:
    """The tests are offered as listed, each to those who took none of the earlier ones."""
    binary = sample.schema.binary
    for own in _histories(sample):
        waiting, foretold = np.arange(len(own.action)), None
        for test in range(sample.test_count):
            taken = own.action[waiting] == test
            rows, waiting = waiting, waiting[~taken]
            is_choice = min(taken.sum(), len(waiting)) >= _FEWEST_EACH_WAY
            is_large = effective_size(own.weight[rows]) >= _FEWEST_OFFERS
            if is_choice and is_large and np.ptp(own.outcome[rows]) > 0:
                if foretold is None:
                    foretold = _fitted(own.known, own.outcome, own.weight, binary=binary)
                    foretold = expit(foretold) if binary else foretold
                yield _offers(own, test, rows, foretold[rows])


def _histories(sample: Sample) -> Iterator[_History]:
    columns = (*sample.schema.columns, *sample.adjuster_columns)
    values = np.hstack([sample.values, sample.adjusters])
    encoder = Encoder.fit(columns, values, sample.state).with_flags()
    encoded, outcome = encoder(values), sample.outcome
    if not sample.schema.binary:  # a wild value must not decide the check
        outcome = np.clip(outcome, *np.quantile(outcome, (0.005, 0.995)))
        outcome = (outcome - outcome.mean()) / (spread(outcome, sample.weight) or 1.0)
    for state, rows, action in _passages(sample.order):
        widths = {k: encoder.codings[k].width for k in encoder.columns_of(state)}
        names = [columns[k].name for k, width in widths.items() for _ in range(width)]
        known = encoder.select(encoded, state, rows)
        yield _History(
            known, names, sample.patient[rows], sample.weight[rows], outcome[rows], action
        )


def _passages(order: Ints) -> Iterator[tuple[State, Ints, Ints]]:
    """Each state that patients passed through, with those rows and what they had next."""
    state, going = np.zeros(len(order), dtype=np.int64), np.ones(len(order), dtype=bool)
    for action in order.astype(np.int64).T:
        for own in np.unique(state[going]).tolist():
            rows = np.flatnonzero(going & (state == own))
            yield own, rows, action[rows]
        going &= action != STOP
        state[going] |= 1 << action[going]


def _offers(history: _History, test: int, rows: Ints, foretold: Floats) -> Offers:
    known, weight = history.known.take(rows), history.weight[rows]
    taken, outcome = history.action[rows] == test, history.outcome[rows]
    log_odds = _fitted(known, taken.astype(float), weight, binary=True)
    doubt = as_counts(weight) * expit(log_odds) * expit(-log_odds)
    # Both models shrink, so both leave a little of the same trend, which would pass for a link.
    terms = np.column_stack([known.x, log_odds, foretold])
    parts, used = _regress(outcome - foretold, terms, doubt)
    surprise = outcome - foretold - parts.sum(axis=1)
    surprise -= np.average(surprise, weights=doubt)
    parts, names = _regress(log_odds, known.x, doubt)[0], np.array(history.names)
    pulls = {name: spread(parts[:, names == name].sum(axis=1), weight) for name in history.names}
    freedom = max(1 - used / len(rows), 0.1)
    patient, expected = history.patient[rows], outcome - surprise
    return Offers(test, patient, weight, taken, log_odds, surprise, expected, freedom, pulls)


def _fitted(features: Features, y: Floats, weight: Floats, *, binary: bool) -> Floats:
    problem = Problem(y, as_counts(weight), np.zeros(len(y)), binary)
    model, _ = fit_smooth(features, problem, Folds(np.arange(len(y)), 2))
    return model(Curves(features.x, curve_table()))


def _regress(values: Floats, terms: Floats, weight: Floats) -> tuple[Floats, float]:
    """Each term's part in a light ridge fit, rows x terms, and the degrees of freedom used."""
    terms = terms - np.average(terms, axis=0, weights=weight)
    gram = (terms.T * weight) @ terms
    inverse = np.linalg.inv(gram + _RIDGE * np.eye(len(gram)))
    return terms * (inverse @ (terms.T @ (weight * values))), 1 + float(np.trace(inverse @ gram))

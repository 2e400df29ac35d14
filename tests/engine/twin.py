"""A slow twin of the paper's section 2, for two tests: loops, and nothing from the package.

A learner is a function (inputs, targets) -> predictor of one patient. The folds and the floor
under the propensities are given, since the paper leaves them open.
"""

import math
from dataclasses import dataclass

OTHER = {1: 2, 2: 1}


@dataclass(frozen=True)
class Record:
    """One patient. `first` and `second` are S1 and S2: a test's number, or 0 for stopping."""

    baseline: tuple
    results: dict
    first: int = 0
    second: int = 0
    outcome: float = math.nan
    fold: int = -1

    def known_in(self, state):
        tests = {0: (), 1: (1,), 2: (2,), 12: (1, 2)}[state]
        return [*self.baseline, *(value for test in tests for value in self.results[test])]


def log_loss(outcome, risk):
    return -math.log(risk if outcome else 1 - risk)


def squared_loss(outcome, prediction):
    return (outcome - prediction) ** 2


def first_decision(contrast, patient):
    one, two = (contrast[j](patient.known_in(0)) for j in (1, 2))
    if min(one, two) >= 0:
        return 0
    return 1 if one < two else 2


class Twin:
    def __init__(self, records, *, costs, loss, floor, risk, propensity, auxiliary, final):
        self.records, self.loss, self.floor = records, loss, floor
        self.cost = {0: 0.0, 1: costs[0], 2: costs[1], 12: costs[0] + costs[1]}
        self.propensity, self.auxiliary, self.final = propensity, auxiliary, final
        self.folds = sorted({record.fold for record in records})
        self.risk = {state: self._fit_risk(risk, state) for state in (0, 1, 2, 12)}
        self.second_contrast = {j: self._fit_second_stage(j) for j in (1, 2)}
        self.first_contrast = {j: self._fit_first_stage(j) for j in (1, 2)}

    def path(self, patient):
        """The tests that the learned rules order for a patient whose results are all known."""
        first = first_decision(self.first_contrast, patient)
        if first == 0:
            return ()
        goes_on = self.second_contrast[first](patient.known_in(first)) < 0
        return (first, OTHER[first]) if goes_on else (first,)

    def value(self):
        """The paper's internal estimate of total loss, from the last remark of its section 3."""
        total = 0.0
        for k in self.folds:
            train = self._without(k)
            phi = {j: self._first_stage_phi(j, train) for j in (1, 2)}
            inputs = [r.known_in(0) for r in train]
            contrast = {j: self.final(inputs, [phi[j](r) for r in train]) for j in (1, 2)}
            for record in (r for r in self.records if r.fold == k):
                first = first_decision(contrast, record)
                total += self.error(record, 0) + (phi[first](record) if first else 0.0)
        return total / len(self.records)

    def error(self, record, state):
        prediction = self.risk[state](record.known_in(state))
        return self.loss(record.outcome, prediction) + self.cost[state]

    def _fit_risk(self, learner, state):
        """Unweighted and not cross-fitted; both routes are pooled in the last state."""
        if state == 0:
            rows = self.records
        elif state == 12:
            rows = [r for r in self.records if r.second != 0]
        else:
            rows = [r for r in self.records if r.first == state]
        return learner([r.known_in(state) for r in rows], [r.outcome for r in rows])

    def _pseudo_outcome(self, train, state, took, label):
        """Phi = Delta + w (T - Delta), as a function of a record, with nuisances from `train`."""
        chance = self.propensity([r.known_in(state) for r in train], [took(r) for r in train])
        route = [r for r in train if took(r)]
        contrast = self.auxiliary([r.known_in(state) for r in route], [label(r) for r in route])

        def phi(record):
            guess = contrast(record.known_in(state))
            if not took(record):
                return guess
            return guess + (label(record) - guess) / max(chance(record.known_in(state)), self.floor)

        return phi

    def _second_stage_phi(self, j, train):
        return self._pseudo_outcome(
            [r for r in train if r.first == j],
            j,
            lambda r: r.second == OTHER[j],
            lambda r: self.error(r, 12) - self.error(r, j),
        )

    def _without(self, fold):
        return [r for r in self.records if r.fold != fold]

    def _fit_second_stage(self, j):
        phi = {k: self._second_stage_phi(j, self._without(k)) for k in self.folds}
        rows = [r for r in self.records if r.first == j]
        return self.final([r.known_in(j) for r in rows], [phi[r.fold](r) for r in rows])

    def _fold_second_stage(self, j, train):
        """Step 1 again on the training folds alone, with no inner cross-fitting."""
        phi = self._second_stage_phi(j, train)
        rows = [r for r in train if r.first == j]
        return self.final([r.known_in(j) for r in rows], [phi(r) for r in rows])

    def _first_stage_phi(self, j, train):
        contrast = self._fold_second_stage(j, train)

        def label(record):
            continuation = self.error(record, j) + min(contrast(record.known_in(j)), 0.0)
            return continuation - self.error(record, 0)

        return self._pseudo_outcome(train, 0, lambda r: r.first == j, label)

    def _fit_first_stage(self, j):
        phi = {k: self._first_stage_phi(j, self._without(k)) for k in self.folds}
        rows = self.records
        return self.final([r.known_in(0) for r in rows], [phi[r.fold](r) for r in rows])

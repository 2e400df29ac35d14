"""The paper's estimator: own routes only, with fold-specific continuation values."""

import numpy as np

from ...arrays import Floats, Ints
from ..graph import START, Edge, add
from ..learners.regressions import Contrast, Regression, regression
from ..losses import Loss
from ..sample import as_counts
from ..training import Training
from .backward import edges_into, pseudo_outcome
from .rules import Rules


class PaperSolver:
    def __init__(self, training: Training, loss: Loss, edges: list[Edge] | None = None) -> None:
        self.training, self.loss = training, loss
        self.cheap = training.settings.auxiliary is None and training.settings.final is None
        edges = training.edges if edges is None else edges
        self._edges = {edge: _PaperEdge(training, loss, edge) for edge in edges}
        self.solve(np.zeros((training.sample.test_count, 1)))  # tunes the penalties

    def solve(self, charges: Floats, tie_break: float = 0.0) -> Rules:
        """`charges` is tests x policies: each price times the cost weight."""
        return self._backward(charges, tie_break)[0]

    def internal_value(self, charges: Floats) -> Floats:
        """Each patient's term of the paper's own estimate of total loss, for one policy."""
        training = self.training
        _, by_fold, pseudo = self._backward(charges[:, None], 0.0)
        everyone = training.view.rows(START)
        value = self.loss(training.sample.outcome, training.honest_risk(START, everyone))
        first = np.hstack([rules(training.view, START) for rules in by_fold])
        first = first[everyone, training.folds.label]
        for test in by_fold[0].options(START):
            chosen = first == test
            value[chosen] += charges[test] - pseudo[START, test][chosen, 0]
        return value

    def _backward(
        self, charges: Floats, tie_break: float
    ) -> tuple[Rules, list[Rules], dict[Edge, Floats]]:
        """The rules from everyone, those from each fold's complement, and the pseudo-outcomes."""
        rules, *by_fold = (
            Rules({}, charges, self.loss, 0.0, tie_break)
            for _ in range(self.training.folds.count + 1)
        )
        pseudo = {}
        for child in sorted({add(*edge) for edge in self._edges}, reverse=True):
            ahead = [fold.worth(self.training.view, child) for fold in by_fold]
            for edge in edges_into(child):
                if edge in self._edges:
                    rules.benefits[edge], contrasts, pseudo[edge] = self._edges[edge].fit(ahead)
                    for fold, contrast in zip(by_fold, contrasts, strict=True):
                        fold.benefits[edge] = contrast
        return rules, by_fold, pseudo


class _PaperEdge:
    """Its patients are those who passed through the edge's state; `_went` took the edge."""

    def __init__(self, training: Training, loss: Loss, edge: Edge) -> None:
        state, test = edge
        self._view = view = training.view
        choices = training.propensity.choices[state]
        assert choices.by_fold is not None
        self._went = choices.action == test
        self._places = view.places(state, choices.rows)
        self._in_child = view.places(add(*edge), choices.rows[self._went])
        self._saving = training.saving(loss, edge, choices.rows[self._went])[:, None]
        self._weights = self._went / np.maximum(
            choices.by_fold[..., test], training.propensity.floor
        )
        self._splits = training.folds.take(choices.rows).splits()

        def on(role: str, places: Ints) -> Regression:
            learner, basis = training.settings.learner(role), training.bases[state]
            weight = as_counts(training.sample.weight[view.rows(state)[places]])
            return regression(learner, view, basis, loss, places, weight)

        self._final = on("final", self._places)
        self._fold_finals = [on("final", self._places[train]) for train, _ in self._splits]
        self._treated = [train[self._went[train]] for train, _ in self._splits]
        self._auxiliaries = [on("auxiliary", self._places[rows]) for rows in self._treated]

    def fit(self, ahead: list[Floats]) -> tuple[Contrast, list[Contrast], Floats]:
        """`ahead` has each fold's worth of going on from the richer state."""
        label, cross_fitted = np.zeros((2, len(self._went), ahead[0].shape[1]))
        by_fold = []
        for k, (train, held) in enumerate(self._splits):
            label[self._went] = self._saving + ahead[k][self._in_child]
            auxiliary = self._auxiliaries[k].fit(label[self._treated[k]])(self._view)
            pseudo = pseudo_outcome(auxiliary[self._places], self._weights[k], label)
            by_fold.append(self._fold_finals[k].fit(pseudo[train]))
            cross_fitted[held] = pseudo[held]
        return self._final.fit(cross_fitted), by_fold, cross_fitted

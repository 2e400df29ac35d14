"""Everything that is learned from one sample before any price is known."""

from copy import copy
from functools import cached_property

import numpy as np
from scipy.special import ndtri

from ..arrays import Floats, Ints
from .encoding import Encoder
from .graph import START, Edge, State, add, contains, edges_between, permitted, reachable
from .learners.blend import Blend
from .learners.regressions import Basis, RidgeRegression
from .losses import FLAT, Loss
from .propensity import PropensityModel
from .risk_fitting import RiskFit
from .sample import Sample
from .settings import Settings, Tick
from .support import support_of_states

_FEWEST_ON_OWN_ROUTE = 10
_BY_CHANCE = 0.1  # at most this often, a useless test passes for useful
_LONGEST_STEP = 2.0  # in log odds


class Training:
    def __init__(self, sample: Sample, settings: Settings, tick: Tick = lambda: None) -> None:
        self.sample, self.settings = sample, settings
        encoder = Encoder.fit(sample.schema.columns, sample.values, sample.state)
        self.propensity = PropensityModel(sample, encoder, settings)
        self.folds = self.propensity.folds
        self.support = support_of_states(sample, self.propensity, paper=settings.paper)
        fit = RiskFit(sample, encoder, self.folds, settings)
        self.view, self._honest = fit.run(self.support, tick)
        # The joint model says nothing of how a user's own risk models move.
        self.pooled = fit.pooled if settings.risk is None else None
        self.risks = self.view.risks
        # Edges that the spec permits and the records support, whether or not they are worth taking.
        self.open_edges = [edge for edge in edges_between(self.risks.models) if self._is_open(edge)]
        parents = dict(edges_between(self.risks.models))
        self.bases = {state: Basis.fit(self.view, state) for state in parents}
        self.edges = self.open_edges if settings.paper else self._useful(self.open_edges)

    def with_settings(self, settings: Settings) -> "Training":
        """The same risk models under other propensity, auxiliary and final learners."""
        other = copy(self)
        other.settings = settings
        other.propensity = PropensityModel(self.sample, self.risks.encoder, settings)
        vars(other).pop("weights", None)
        return other

    def honest_risk(self, state: State, rows: Ints) -> Floats:
        """Risks to take losses from: out of fold, except under the paper's method."""
        return self.risks.link.risk(self._honest[state][self.view.places(state, rows)])

    def saving(self, loss: Loss, edge: Edge, rows: Ints) -> Floats:
        """The loss on the outcome that one test saved."""
        before, after = self.honest_risk(edge[0], rows), self.honest_risk(add(*edge), rows)
        outcome = self.sample.outcome[rows]
        return loss(outcome, before) - loss(outcome, after)

    def aligned_risks(self, edge: Edge, rows: Ints, weight: Floats) -> tuple[Floats, Floats]:
        """The risks before and after a test, the first moved to the mean of the second.

        True risks agree on average. Two fitted models do not, least of all on few patients, and
        their disagreement would pass for something that the test reveals.
        """
        link, states = self.risks.link, (edge[0], add(*edge))
        before, after = (self.honest_risk(state, rows) for state in states)
        if not all(isinstance(self.risks.models[state], Blend) for state in states):
            return before, after  # a user's model may be truly off, and then a test does mend it
        places = self.view.places(edge[0], rows)
        drift = RidgeRegression(self.view, self.bases[edge[0]], Loss("squared"), places, weight)
        shift = drift.fit((after - before)[:, None])(self.view)[places, 0]
        if not link.binary:
            return before + shift, after
        step = np.clip(shift / (before * (1 - before)), -_LONGEST_STEP, _LONGEST_STEP)
        return link.risk(link.score(before) + step), after

    def baseline_loss(self, loss: Loss) -> float:
        """The scale of the problem: the loss to expect with no test."""
        stake = loss.at_stake(self.risks.link, self.view.score(START))
        return float(np.average(stake, weights=self.sample.weight))

    @cached_property
    def weights(self) -> dict[State, Floats]:
        """For each open state, the weights of the patients who cover it."""
        everyone = {s: self.sample.weight * self.propensity.weight(s) for s in self.risks.models}
        return {state: weight[self.view.rows(state)] for state, weight in everyone.items()}

    @cached_property
    def departure(self) -> float:
        """The share of the variance of the risks' moves that the joint model does not explain."""
        if self.pooled is None:
            return 1.0
        view, scores = self.view, {}
        for state in self.risks.models:
            slopes, score = self.pooled.line(state, state)[1:], view.score(state)
            scores[state] = np.column_stack([score - view.features(state).x @ slopes, score])
        spread = np.full(2, 1e-12)
        for state, test in edges_between(scores):
            child = add(state, test)
            spread += (scores[child] - scores[state][view.within(child, state)]).var(axis=0)
        return float(spread[0] / spread[1])

    @property
    def useless_tests(self) -> list[int]:
        """Tests that could be ordered, but that showed no benefit in any state."""
        ordered = reachable(self.open_edges)
        possible = {test for state, test in self.open_edges if state in ordered}
        return sorted(possible - {test for _, test in self.edges})

    def _is_open(self, edge: Edge) -> bool:
        if self.settings.paper:  # every fold's auxiliary model needs patients on this very route
            choices = self.propensity.choices[edge[0]]
            went = choices.rows[choices.action == edge[1]]
            patients, folds = set(self.sample.patient[went]), set(self.folds.label[went])
            if len(patients) < _FEWEST_ON_OWN_ROUTE or len(folds) < 2:
                return False
        return permitted(self.sample.schema.spec, edge)

    def _useful(self, edges: list[Edge]) -> list[Edge]:
        """Keeps a test where it, or a later state, shows that it improves prediction.

        Expected savings are never negative, so without this noise would buy useless tests.
        """
        spec = self.sample.schema.spec
        required = {name for test in spec.tests for name in test.requires}
        # Forbidden edges count too: a test may help only beside one that must follow it.
        evidence = {edge: self._evidence(edge) for edge in edges_between(self.risks.models)}

        looks = min(2 ** (len(spec.tests) - 1), 8)  # at each test; they overlap, so few count

        def is_useful(state: State, test: int) -> bool:
            later = [gain for (s, t), gain in evidence.items() if t == test and contains(s, state)]
            return spec.tests[test].name in required or max(later) > ndtri(1 - _BY_CHANCE / looks)

        return [edge for edge in edges if is_useful(*edge)]

    def _evidence(self, edge: Edge) -> float:
        """A z-score: does the way the test moves the risk foretell the outcome, out of fold?

        What the earlier state could have predicted of that move is taken out first, so that a test
        gets no credit for mending the earlier state's model.
        """
        own, link = self.support[add(*edge)], self.risks.link
        features = self.view.features(add(*edge))
        if not np.ptp(features.x[:, features.block == edge[1] + 1], axis=0).any():
            return 0.0  # the result is always the same
        before, after = (self.honest_risk(state, own.rows) for state in (edge[0], add(*edge)))
        places = self.view.places(edge[0], own.rows)
        move = (link.score(after) - link.score(before))[:, None]
        expect = RidgeRegression(self.view, self.bases[edge[0]], FLAT, places, own.weight)
        news = (move - expect.fit(move)(self.view)[places])[:, 0]
        agreement = own.weight * news * (self.sample.outcome[own.rows] - before)
        by_patient = np.bincount(self.sample.patient[own.rows], agreement)
        return float(by_patient.sum() / (np.linalg.norm(by_patient) or 1))

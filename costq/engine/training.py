"""Everything that is learned from one sample before any price is known."""

from copy import copy
from functools import cached_property

import numpy as np

from ..arrays import Floats, Ints
from .encoding import Encoder
from .graph import START, Edge, State, add, contains, edges_between, permitted, reachable
from .learners.regressions import Basis
from .learners.ridge import deviance
from .losses import Loss
from .practice import Practice
from .risks import fit_risks
from .sample import Sample
from .settings import Settings, Tick
from .support import support_of_states

_FEWEST_ON_OWN_ROUTE = 10


class Training:
    def __init__(self, sample: Sample, settings: Settings, tick: Tick = lambda: None) -> None:
        self.sample, self.settings = sample, settings
        encoder = Encoder.fit(sample.schema.columns, sample.values, sample.state)
        self.practice = Practice(sample, encoder, settings)
        self.folds = self.practice.folds
        self.support = support_of_states(sample, self.practice, paper=settings.paper)
        self.view, self._honest = fit_risks(
            sample, encoder, self.support, self.folds, settings, tick
        )
        self.risks = self.view.risks
        # Edges that the spec permits and the records support, whether or not they are worth taking.
        self.open_edges = [edge for edge in edges_between(self.risks.models) if self._is_open(edge)]
        self.edges = self.open_edges if settings.paper else self._useful(self.open_edges)
        self.bases = {state: Basis.fit(self.view, state) for state in dict(self.open_edges)}

    def with_settings(self, settings: Settings) -> "Training":
        """The same risk models under other propensity, auxiliary and final learners."""
        other = copy(self)
        other.settings = settings
        other.practice = Practice(self.sample, self.risks.encoder, settings)
        vars(other).pop("weights", None)
        return other

    def honest_risk(self, state: State, rows: Ints) -> Floats:
        """Risks to take losses from: out of fold, except under the paper's method."""
        return self.risks.link.risk(self._honest[state][self.view.places(state, rows)])

    def saving(self, loss: Loss, edge: Edge, rows: Ints, *, expected: bool = False) -> Floats:
        """The loss that one test saved: on the outcome, or as expected under the new risk."""
        before, after = self.honest_risk(edge[0], rows), self.honest_risk(add(*edge), rows)
        outcome = after if expected else self.sample.outcome[rows]
        return loss(outcome, before) - loss(outcome, after)

    def baseline_loss(self, loss: Loss) -> float:
        """The scale of the problem: the loss to expect with no test."""
        return float(loss.at_stake(self.risks.link, self.view.score(START)).mean())

    @cached_property
    def weights(self) -> dict[State, Floats]:
        """For each open state, the weights of the patients who cover it."""
        return {s: self.practice.weight(s)[self.view.rows(s)] for s in self.risks.models}

    @property
    def useless_tests(self) -> list[int]:
        """Tests that could be ordered, but that showed no benefit in any state."""
        ordered = reachable(self.open_edges)
        possible = {test for state, test in self.open_edges if state in ordered}
        return sorted(possible - {test for _, test in self.edges})

    def _is_open(self, edge: Edge) -> bool:
        learnable = not self.settings.paper or self.practice.taken(edge) >= _FEWEST_ON_OWN_ROUTE
        return learnable and permitted(self.sample.schema.spec, edge)

    def _useful(self, edges: list[Edge]) -> list[Edge]:
        """Keeps a test where it, or a later state, shows that it improves prediction.

        Expected savings are never negative, so without this noise would buy useless tests.
        """
        spec = self.sample.schema.spec
        required = {name for test in spec.tests for name in test.requires}
        evidence = {edge: self._evidence(edge) for edge in edges}

        def is_useful(state: State, test: int) -> bool:
            later = [gain for (s, t), gain in evidence.items() if t == test and contains(s, state)]
            return spec.tests[test].name in required or max(later) > 1 + np.log(len(later))

        return [edge for edge in edges if is_useful(*edge)]

    def _evidence(self, edge: Edge) -> float:
        """How far one test raises the out-of-fold log likelihood."""
        own, link = self.support[add(*edge)], self.risks.link
        target = link.target(self.sample.outcome[own.rows])
        before, after = (
            own.weight @ deviance(link.binary, target, link.score(self.honest_risk(s, own.rows)))
            for s in (edge[0], add(*edge))
        )
        noise = 1.0 if link.binary else max(2 * after / own.weight.sum(), 1e-12)
        return float((before - after) / noise)

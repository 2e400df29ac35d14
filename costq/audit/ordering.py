"""How tests were ordered in one cohort: what every check of its records starts from."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

from ..cohort.cohort import Cohort
from ..engine.encoding import Encoder
from ..engine.graph import Edge, State, add, edges_between, permitted, reachable, test_names
from ..engine.overlap import Overlaps
from ..engine.propensity import PropensityModel
from ..engine.sample import Sample
from ..engine.settings import Settings
from ..engine.support import StateSupport, support_of_states
from ..engine.training import Training
from .screening import Screening, screen
from .subgroups import SubgroupTesting, subgroup_testing


@dataclass(frozen=True, eq=False)
class Ordering:
    """The engine's own propensities and support, so that an audit and a fit cannot disagree."""

    screening: Screening
    propensity: PropensityModel
    support: dict[State, StateSupport]
    overlaps: Overlaps

    @classmethod
    def fit(cls, cohort: Cohort, seed: int = 0) -> Self:
        """Without any risk model."""
        screening = screen(cohort)
        sample = screening.sample
        encoder = Encoder.fit(sample.schema.columns, sample.values, sample.state)
        propensity = PropensityModel(sample, encoder, Settings(seed=seed))
        support = support_of_states(sample, propensity)
        return cls(screening, propensity, support, Overlaps(sample, encoder, propensity.folds))

    @classmethod
    def of(cls, screening: Screening, training: Training) -> Self:
        overlaps = Overlaps(training.sample, training.risks.encoder, training.folds)
        return cls(screening, training.propensity, training.support, overlaps)

    @property
    def cohort(self) -> Cohort:
        return self.screening.cohort

    @property
    def sample(self) -> Sample:
        return self.screening.sample

    @property
    def names(self) -> list[str]:
        return test_names(self.cohort.spec)

    @cached_property
    def decisions(self) -> list[Edge]:
        """Each test that the spec permits, from each state that a policy can reach."""
        edges = [edge for edge in edges_between(self.support) if permitted(self.cohort.spec, edge)]
        reached = reachable(edge for edge in edges if not self.is_closed(edge))
        return sorted((e for e in edges if e[0] in reached), key=lambda e: (e[0].bit_count(), e))

    def is_closed(self, edge: Edge) -> bool:
        return bool(self.support[add(*edge)].closed)

    @cached_property
    def by_subgroup(self) -> list[SubgroupTesting]:
        return subgroup_testing(self.cohort, self.sample.weight, self.overlaps)

"""What a page may say about a policy. Plain facts: no model is among them."""

from dataclasses import dataclass, replace

from ..cohort.schema import Schema
from ..cohort.spec import Spec
from ..notes import Note
from .policy import Policy, fitted_policy

__all__ = ["ColumnSeen", "Policy", "PolicyFacts", "facts_of", "in_currency"]


@dataclass(frozen=True)
class ColumnSeen:
    """A column, as the records had it."""

    marks: tuple[float, ...]  # a number's lowest, quartiles and highest; none for a category
    many_values: bool


@dataclass(frozen=True)
class PolicyFacts:
    schema: Schema
    columns: tuple[ColumnSeen, ...]  # in the schema's order
    outcome_mean: float  # these two describe a measured outcome
    outcome_spread: float
    prices: tuple[float, ...]
    budget: float | None
    cost_weight: float
    loss: str
    threshold: float | None
    recall: float | None
    confidence: float | None
    for_value: bool  # learned for the consequences
    willingness: float | None
    notes: tuple[Note, ...]
    prevalence: float | None
    patients: int
    version: str
    seed: int
    cohort_digest: str

    @property
    def spec(self) -> Spec:
        return self.schema.spec

    @property
    def binary(self) -> bool:
        return self.schema.binary

    @property
    def names(self) -> list[str]:
        return [test.name for test in self.spec.tests]


def facts_of(policy: Policy) -> PolicyFacts:
    fitted = fitted_policy(policy)
    risks, origin = fitted.risks, fitted.origin
    return PolicyFacts(
        schema=fitted.schema,
        columns=tuple(ColumnSeen(own.marks, own.curved) for own in risks.encoder.codings),
        outcome_mean=risks.link.centre,
        outcome_spread=risks.link.spread,
        prices=tuple(policy.costs.values()),
        budget=policy.budget,
        cost_weight=policy.cost_weight,
        loss=policy.loss,
        threshold=policy.threshold,
        recall=policy.recall,
        confidence=policy.confidence,
        for_value=fitted.goal.for_value,
        willingness=policy.willingness,
        notes=policy.notes,
        prevalence=origin.prevalence,
        patients=origin.patients,
        version=origin.version,
        seed=origin.seed,
        cohort_digest=origin.cohort_digest,
    )


def in_currency(policy: Policy, currency: str) -> Policy:
    """The same policy, with its prices read in another currency or in none."""
    fitted = fitted_policy(policy)
    schema = replace(fitted.schema, spec=replace(policy.spec, currency=currency))
    return Policy(replace(fitted, schema=schema))

"""A visitor's whole set-up as one file, without the records. Every version must keep opening."""

import base64
import io
import json
from dataclasses import dataclass, replace
from typing import Any, Self

from costq import CostQ, InputError, Rule, Spec, __version__, load_policy
from costq.comparison.evidence import Evidence
from costq.policy.facts import Policy
from costq.simulation.examples import EXAMPLES
from costq.wording import listing, quote

from .analysis import Analysis
from .link import from_plain, to_plain

FORMAT, VERSION = "costq-setup", 1

Compared = dict[str, Policy | Rule]


@dataclass(frozen=True)
class Restored:
    analysis: Analysis
    compared: Compared
    doubts: tuple[str, ...] = ()  # why the figures may not be those of before


@dataclass(frozen=True)
class SetUp:
    spec: Spec
    example: str | None
    records_digest: str
    settings: dict[str, Any]
    compared: Compared
    made_by: str = __version__

    @classmethod
    def of(cls, analysis: Analysis, compared: Compared) -> Self:
        settings = to_plain(analysis.settings)
        return cls(analysis.spec, analysis.example, analysis.digest, settings, compared)

    def to_bytes(self) -> bytes:
        keys = {
            "format": FORMAT,
            "version": VERSION,
            "made_by": self.made_by,
            "built_in_cohort": self.example,
            "records_digest": self.records_digest,
            "spec": self.spec.to_dict(),
            "settings": self.settings,
            "compared": {name: _written(own) for name, own in self.compared.items()},
        }
        return json.dumps(keys, indent=2, ensure_ascii=False).encode()

    @classmethod
    def from_bytes(cls, content: bytes, name: str) -> Self:
        """It trusts nothing, since such files travel."""
        try:
            keys = json.loads(content)
            _check_version(keys, name)
            return cls(
                Spec.from_dict(keys["spec"]),
                _example(keys["built_in_cohort"], name),
                str(keys["records_digest"]),
                dict(keys["settings"]),
                {str(title): _read(own) for title, own in keys["compared"].items()},
                str(keys["made_by"]),
            )
        except InputError:
            raise
        except (ValueError, TypeError, KeyError, AttributeError, RecursionError):
            raise InputError(
                f"{name} is damaged, or is not a set-up from the dashboard. Download it again."
            ) from None

    def restore(self, model: CostQ) -> Restored:
        """The settings on a model that was learned anew."""
        cohort = model.cohort_
        opening = Analysis.opened(model, self.example)
        settings, refused = from_plain(self.settings, opening.settings, binary=cohort.schema.binary)
        doubts = []
        if cohort.digest != self.records_digest:
            doubts.append(
                "These records, or the roles of their columns, are not those that the set-up was "
                "saved with. Its settings were applied, but the figures may differ."
            )
        if self.made_by != __version__:
            doubts.append(
                f"The set-up was saved by COST-Q {quote(self.made_by)}, and this is {__version__}, "
                "whose estimates may differ."
            )
        analysis, compared = replace(opening, settings=settings), {}
        for name, own in self.compared.items():
            if _can_judge(model, own):
                compared[name] = own
            else:
                refused.append(quote(name))
        if refused:
            doubts.append(f"Of the set-up, {listing(refused)} could not be used.")
        return Restored(analysis, compared, tuple(doubts))


def is_setup(content: bytes) -> bool:
    """No TOML spec begins with a brace."""
    return content.decode(json.detect_encoding(content), "replace").lstrip().startswith("{")


def _check_version(keys: dict[str, Any], name: str) -> None:
    if keys["format"] != FORMAT or keys["version"] < 1:
        raise ValueError(name)
    if keys["version"] > VERSION:
        raise InputError(f"{name} was saved by a newer COST-Q. Upgrade to open it.")


def _example(example: str | None, name: str) -> str | None:
    if example is not None and example not in EXAMPLES:
        raise InputError(f"{name} is for the built-in cohort {quote(example)}, which is not here.")
    return example


def _written(own: Policy | Rule) -> dict[str, Any]:
    if isinstance(own, Rule):
        return {"rule": own.steps}
    return {"policy": base64.b64encode(own.to_bytes()).decode()}


def _read(keys: dict[str, Any]) -> Policy | Rule:
    if "policy" in keys:
        return load_policy(io.BytesIO(base64.b64decode(keys["policy"])))
    rule = Rule()
    for step in keys["rule"]:
        rule = rule.then(**step)
    return rule


def _can_judge(model: CostQ, own: Policy | Rule) -> bool:
    try:
        no_test = model.policy(budget=0, loss="squared")
        Evidence.of(model.compare(no_test, methods=False)).adding({"own": own})
    except InputError:
        return False
    return True

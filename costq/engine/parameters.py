"""scikit-learn's protocol for settings, without the wait for importing it."""

from collections.abc import Mapping
from inspect import signature
from numbers import Integral
from typing import Any, Self

from ..errors import InputError
from ..wording import did_you_mean


class Parameters:
    """For a class whose constructor checks its keywords, and keeps them as attributes."""

    def get_params(self, deep: bool = True) -> dict[str, Any]:
        """With `deep`, also the learners' own, as in `risk__C`."""
        own = {name: getattr(self, name) for name in signature(type(self)).parameters}
        nested = {
            f"{name}__{key}": value
            for name, learner in own.items()
            if deep and hasattr(learner, "get_params")
            for key, value in learner.get_params().items()
        }
        return own | nested

    def set_params(self, **params: Any) -> Self:
        """They take effect at the next fit. If one is refused, none is set."""
        own = self.get_params(deep=False)
        for key in sorted(params, key=lambda key: "__" in key):  # a new learner before its settings
            name, _, inner = key.partition("__")
            if name not in own:
                hint = did_you_mean(name, list(own), "settings")
                raise InputError(f"{type(self).__name__} has no setting {name!r}. {hint}")
            own[name] = _with(own[name], key, params[key]) if inner else params[key]
        vars(self).update(type(self)(**own).get_params(deep=False))
        return self

    def __sklearn_clone__(self) -> Self:
        return type(self)(**{k: fresh(v) for k, v in self.get_params(deep=False).items()})

    def __repr__(self) -> str:
        usual = signature(type(self)).parameters
        own = self.get_params(deep=False).items()
        given = [f"{name}={value!r}" for name, value in own if value != usual[name].default]
        return f"{type(self).__name__}({', '.join(given)})"


def fresh(setting: Any) -> Any:
    """An unfitted copy of a learner. Ready-made models, which come in a mapping, stay fitted."""
    if not hasattr(setting, "get_params"):
        return dict(setting) if isinstance(setting, Mapping) else setting
    from sklearn.base import clone

    return clone(setting)


def whole_number(name: str, value: object, least: int, most: int) -> int:
    if isinstance(value, Integral) and not isinstance(value, bool) and least <= int(value) <= most:
        return int(value)
    raise InputError(f"{name} is {value!r}. Give a whole number from {least} to {most}.")


def _with(learner: Any, key: str, value: Any) -> Any:
    name, _, inner = key.partition("__")
    try:
        return fresh(learner).set_params(**{inner: value})
    except (ValueError, AttributeError) as error:
        raise InputError(
            f"{key} cannot be set: {name} is {learner!r}, which has no setting {inner!r}. "
            "get_params() lists the settings."
        ) from error

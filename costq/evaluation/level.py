"""Whether a policy's risks run high or low on some records."""

from ..arrays import Floats
from ..engine.sample import spread
from ..notes import Note, info, warning
from .score import Score

_TOO_HIGH = warning("risks-too-high", "On these records the policy predicts too much.", gravity=2)
_TOO_LOW = warning("risks-too-low", "On these records the policy predicts too little.", gravity=2)
_ON_LEVEL = info("risks-on-level", "The policy's mean prediction is near the records' outcome.")
LEVEL = (_TOO_HIGH.code, _TOO_LOW.code, _ON_LEVEL.code)
_NOTABLE = 0.05  # of the rarer class's share, or of a measured outcome's standard deviation


def prediction(outcome: Floats, risk: Floats) -> Floats:
    return risk


def level_note(score: Score) -> Note:
    """Calibration in the large: the mean final prediction against the mean outcome."""
    excess, lower, upper = (score.at_end(prediction) - score.cases).interval()[0].tolist()
    observed, binary = float(score.cases.value[0]), score.criteria.binary
    outcome, weight = score.evaluation.outcome, score.evaluation.population.weight
    scale = min(observed, 1 - observed) if binary else spread(outcome, weight)
    kind, finding = _ON_LEVEL, "do not run clearly high or low"
    if abs(excess) > _NOTABLE * scale and lower * upper > 0:
        kind, finding = (_TOO_HIGH, "run high") if excess > 0 else (_TOO_LOW, "run low")
    predicted = observed + excess
    if binary:
        text = (
            f"The policy's risks {finding} here: they average {predicted:.1%}, and {observed:.1%} "
            f"have the disease (a gap of {100 * lower:+.1f} to {100 * upper:+.1f} points)."
        )
        text += " It can be recalibrated to these records." * (kind is not _ON_LEVEL)
    else:
        text = (
            f"The policy's predictions {finding} here: they average {predicted:,.4g}, against "
            f"{observed:,.4g} (a gap of {lower:+,.2g} to {upper:+,.2g})."
        )
    return kind(text, predicted=predicted, observed=observed, lower=lower, upper=upper)

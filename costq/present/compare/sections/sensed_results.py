"""What no check can see: clinicians who sensed a result before they ordered the test."""

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from ....comparison.evidence import COSTQ, HIGHER, LOWER, Evidence
from ....comparison.sensitivity import ODDS_RATIOS, SensitivityAnalysis
from ...measure_words import Words, lower_is_better
from ...section import Section
from ...style import ACCENT, HARM, NEUTRAL, figure
from ...text import plotly_text
from ..figures import band
from ..topic import Choice, Context, Input, Slider, Topic

_PRINTED_RATIO = 2.0


def sensed_results(context: Context, sensed: str, sensed_against: str) -> Section:
    evidence, words, ratio = context.evidence, context.words, _RATIOS[sensed]
    found = evidence.sensitivity_analysis(reference=sensed_against)
    return Section(
        answer=_conclusion(found),
        figures={"The conclusion, by how far results were sensed": _figure(found, ratio, words)},
        caption=f"{_supposing(found, ratio, words)} {_benchmark(found, words)}".strip(),
        tables={f"{COSTQ}, as estimated and as supposed": _table(found, ratio, words)},
        footnote="A sensitivity analysis for results that are missing not at random. “Worrying” is "
        "a result that raises the risk by one standard deviation, among patients with the same "
        "history and outcome. Every test is tilted alike, and the policies are held fixed. A "
        "large tilt leans on few patients, which widens the interval.",
        downloads={"sensitivity-analysis": found.differences.reset_index()},
    )


def _odds(ratio: float) -> str:
    if ratio == 1:
        return "the same odds"
    size = max(ratio, 1 / ratio)
    return f"{size:.2g} times {'the' if ratio > 1 else 'lower'} odds"


def _standing(found: SensitivityAnalysis, ratio: float) -> str:
    verdict = found.differences.loc[ratio, "verdict"]
    if verdict not in (HIGHER, LOWER):
        return f"the records cannot tell {COSTQ} from “{found.reference}”"
    better = (verdict == LOWER) == lower_is_better(found.metric)
    return f"{COSTQ} does {'better' if better else 'worse'} than “{found.reference}”"


def _conclusion(found: SensitivityAnalysis) -> str:
    start = f"As estimated, {_standing(found, 1.0)}."
    unclear, reverses = found.unclear_at, found.reverses_at
    widest = f"up to {found.differences.index.max():g} times higher or lower"
    sensed = "if patients whose result would be worrying had"
    if unclear is None:
        return f"{start} That holds even {sensed} {widest} odds of being tested."
    if unclear == 1 and reverses is None:
        return f"{start} The same one is ahead even {sensed} {widest} odds of being tested."
    if unclear == 1 and reverses:
        return f"{start} The two would change places {sensed} {_odds(reverses)} of being tested."
    turn = f"would reverse at {_odds(reverses)}" if reverses else f"keeps its sign at {widest} odds"
    doubt = f"That would be in doubt {sensed} {_odds(unclear)} of being tested."
    return f"{start} {doubt} The estimate {turn}."


def _benchmark(found: SensitivityAnalysis, words: Words) -> str:
    if (reason := found.strongest_reason) is None:
        return ""
    column = words.spec.labels.get(reason.column, reason.column)
    return (
        f"For scale, the strongest recorded reason for testing, “{column}”, changes the odds of "
        f"{reason.test} {reason.odds_ratio:.2g} times for a like step."
    )


def _supposing(found: SensitivityAnalysis, ratio: float, words: Words) -> str:
    start = "If results were not sensed"
    if ratio != 1:
        start = f"If a worrying result had {_odds(ratio)} of being tested"
    gap = words.cell(found.metric, found.differences.loc[ratio], size=_size(found))
    measured = f"a difference of {gap} in “{words.axis(found.metric)}”"
    return f"{start}, {_standing(found, ratio)}: {measured}. The band is the 95% interval."


def _size(found: SensitivityAnalysis) -> float:
    return float(found.differences["estimate"].abs().max())


def _figure(found: SensitivityAnalysis, ratio: float, words: Words) -> go.Figure:
    rows, better = found.differences, "lower" if lower_is_better(found.metric) else "higher"
    x = pd.Series(np.log(rows.index))
    drawn = figure(
        x="Odds of being tested with a worrying result",
        y=plotly_text(f"{words.axis(found.metric)}: difference ({better} is better)", 30),
        height=340,
        showlegend=False,
    )
    drawn.add_trace(band(x, rows))
    hover = [words.cell(found.metric, row, size=_size(found)) for _, row in rows.iterrows()]
    line = {"color": ACCENT, "width": 3}
    drawn.add_scatter(
        x=x, y=rows["estimate"], mode="lines", line=line, hovertext=hover, hoverinfo="text"
    )
    chosen = {"color": ACCENT, "size": 13}
    drawn.add_scatter(
        x=[np.log(ratio)], y=[rows.loc[ratio, "estimate"]], marker=chosen, hoverinfo="skip"
    )
    drawn.add_hline(0, line={"color": NEUTRAL, "width": 1.5})
    for at, label, colour, place in _marks(found):
        if abs(np.log(at)) <= x.max():
            dashed = {"color": colour, "dash": "dash", "width": 1.5}
            drawn.add_vline(
                np.log(at), line=dashed, annotation_text=label, annotation_position=place
            )
    return drawn.update_xaxes(tickvals=x, ticktext=[*map(_tick, rows.index)], zeroline=False)


def _marks(found: SensitivityAnalysis) -> list[tuple[float, str, str, str]]:
    marks = []
    if found.unclear_at not in (None, 1):
        marks.append((found.unclear_at, "In doubt", HARM, "top"))
    if found.reverses_at:
        marks.append((found.reverses_at, "Reverses", HARM, "top left"))
    if reason := found.strongest_reason:
        side = -1 if (found.reverses_at or found.unclear_at or 1) < 1 else 1
        marks.append((reason.odds_ratio**side, "Strongest recorded", NEUTRAL, "bottom right"))
    return marks


def _table(found: SensitivityAnalysis, ratio: float, words: Words) -> pd.DataFrame:
    names = {1.0: "Results not sensed", ratio: _label(ratio)}
    rows = found.figures.loc[list(names)].rename(names, level="odds_ratio")
    metrics = list(found.figures.loc[1.0].index)
    return words.grid(rows, metrics).rename(columns={"Policy": "Supposing"})


def _tick(ratio: float) -> str:
    return f"\u00d7{ratio:.2g}" if ratio >= 1 else f"\u00f7{1 / ratio:.2g}"


def _label(ratio: float) -> str:
    return "Results not sensed" if ratio == 1 else _odds(ratio).capitalize()


_RATIOS = {f"{ratio:.3g}": ratio for ratio in ODDS_RATIOS}


def _inputs(context: Context) -> list[Input]:
    evidence = context.evidence
    others = dict.fromkeys([evidence.toughest_beaten, *evidence.policies[1:]])
    return [
        Slider(
            "sensed",
            "Odds of being tested, if the result would be worrying",
            {key: _label(ratio) for key, ratio in _RATIOS.items()},
            f"{_PRINTED_RATIO:g}",
        ),
        Choice("sensed_against", f"Set {COSTQ} against", {name: name for name in others}),
    ]


def _some_untested(evidence: Evidence) -> bool:
    return not evidence.cohort.has.all()


TOPIC = Topic(
    "If clinicians sensed the results",
    sensed_results,
    place=62,
    tab="Biases",
    applies=_some_untested,
    inputs=_inputs,
)

"""One look for every figure. Its colours show on light and dark pages alike."""

from collections.abc import Sequence
from typing import Any

import plotly.graph_objects as go

ACCENT = "#0F8B8D"  # COST-Q itself, and whatever is chosen
NEUTRAL = "#8A94A0"  # references, and no test
HARM = "#D1495B"
GRID = "rgba(138, 148, 160, 0.22)"
CLEAR = "rgba(0, 0, 0, 0)"
# For series that are not paths. From Okabe and Ito's palette, like the first of the tests' hues.
SERIES = (ACCENT, "#E69F00", "#56B4E9", "#CC79A7", "#0072B2", "#D55E00", "#999933", NEUTRAL)
OTHER_PATHS = "Other paths"

# For each test: a path that ends there as its first test, its second, or a later one.
_SHADES = (
    ("#56B4E9", "#0072B2", "#1F5585"),
    ("#F0B23E", "#D55E00", "#96420A"),
    ("#6FD3B3", "#009E73", "#0B6B51"),
    ("#EDB3D5", "#B8509A", "#84306D"),
    ("#EBE06B", "#999933", "#6B6A22"),
    ("#C2B8F5", "#7B68D9", "#5443A8"),
)
_NO_TEST, _OTHER = "#B4BCC6", "#6B7480"
_HATCHES = ((), (135,), (45,), (90,), (45, 135), (0,))  # the stripes' angles

_LAYOUT = {
    "margin": {"l": 8, "r": 16, "t": 28, "b": 8},
    "paper_bgcolor": CLEAR,
    "plot_bgcolor": CLEAR,
    "font": {"size": 13},
    "colorway": SERIES,
    "legend": {"orientation": "h", "yanchor": "bottom", "y": 1.02, "x": 0, "traceorder": "normal"},
    "hoverlabel": {"namelength": -1},
    "modebar": {"bgcolor": CLEAR},
    "dragmode": False,  # so that a finger scrolls the page
}
_AXIS = {"automargin": True, "gridcolor": GRID, "zerolinecolor": GRID, "fixedrange": True}
CHART_CONFIG = {
    "displaylogo": False,
    "modeBarButtons": [["toImage"]],
    "toImageButtonOptions": {"filename": "costq", "scale": 2},
}


def figure(*, x: str = "", y: str = "", height: int = 380, **layout: Any) -> go.Figure:
    """An empty figure in our look. The axis titles are HTML: escape users' text in them."""
    axes = {"xaxis": _AXIS | {"title": {"text": x}}, "yaxis": _AXIS | {"title": {"text": y}}}
    # Giving a layout at the start is several times faster than updating one.
    start = {"template": {}, "height": height, **_LAYOUT, **axes}
    return go.Figure(layout=_merged(start, layout))


def _merged(start: dict[str, Any], changes: dict[str, Any]) -> dict[str, Any]:
    nested = {k: _merged(start[k], v) for k, v in changes.items() if isinstance(start.get(k), dict)}
    return start | changes | nested


def styled(drawn: go.Figure, *, height: int = 380) -> go.Figure:
    """Our look, for a figure made elsewhere. The page sets the text's colour."""
    return drawn.update_layout(_LAYOUT, height=height).update_xaxes(_AXIS).update_yaxes(_AXIS)


def path_colour(path: str, tests: Sequence[str]) -> str:
    """The hue of the path's last test, darker the more tests came before it."""
    if path == OTHER_PATHS and path not in tests:
        return _OTHER
    steps = _steps(path, tests)
    return _SHADES[steps[-1]][min(len(steps), 3) - 1] if steps else _NO_TEST


def path_fill(path: str, tests: Sequence[str]) -> str:
    """A CSS background. With three tests or more, hatching tells apart paths of one colour."""
    steps = [] if path == OTHER_PATHS or len(tests) < 3 else _steps(path, tests)
    angles = _HATCHES[sum(steps[:-1]) % len(_HATCHES)]
    stripes = [f"repeating-linear-gradient({a}deg,#FFF6 0 1.5px,#0000 1.5px 6px)" for a in angles]
    return ",".join([*stripes, path_colour(path, tests)])


def path_order(path: str, tests: Sequence[str]) -> list[int]:
    """A sort key: no test first, each path before those that continue it, other paths last."""
    return [len(tests)] if path == OTHER_PATHS else _steps(path, tests)


def translucent(colour: str, opacity: float) -> str:
    red, green, blue = bytes.fromhex(colour[1:])
    return f"rgba({red}, {green}, {blue}, {opacity})"


def darker(colour: str) -> str:
    return "#" + bytes(round(0.72 * part) for part in bytes.fromhex(colour[1:])).hex()


def ink_on(colour: str) -> str:
    """The colour of text that reads well on this one."""
    red, green, blue = bytes.fromhex(colour[1:])
    return "#14202B" if 0.299 * red + 0.587 * green + 0.114 * blue > 135 else "#FFFFFF"


def _steps(path: str, tests: Sequence[str]) -> list[int]:
    return [] if path in ("", "none") else [tests.index(name) for name in path.split(" > ")]

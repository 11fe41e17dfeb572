"""A comparison as one HTML page that needs no network."""

import html
import string
from collections.abc import Mapping, Sequence
from importlib import resources
from typing import Any

import numpy as np
import plotly.graph_objects as go
from plotly.offline import get_plotlyjs

from beeopt.arrays import Floats
from beeopt.benchmarks import find_benchmark
from beeopt.experiments.comparison import Measured, grouped, quartiles
from beeopt.experiments.document import Block, Table
from beeopt.experiments.scores import sign
from beeopt.fronts.thinning import thin

# Okabe and Ito's colours, which colour-blind readers can tell apart.
_COLOURS = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000"]
_SYMBOLS = ["circle-open", "diamond-open", "square-open", "cross"]
_GREY = "#b8b8b8"
_FRONT_POINTS = 600


def page(measured: Sequence[Measured], blocks: Sequence[Block]) -> str:
    indicator, run = next(iter(measured[0].values)), measured[0].run
    places = {name: i for i, name in enumerate(dict.fromkeys(m.algorithm for m in measured))}
    seeds = len({each.run.seed for each in measured})
    parts = [f"<p>Evaluations a run: {run.budget:,}. Seeds: {seeds}.</p>", *map(_html, blocks)]
    for benchmark, groups in grouped(measured).items():
        figures = [_convergence(groups, indicator, places)]
        if next(iter(groups.values()))[0].points.shape[1] > 1:
            figures.insert(0, _fronts(groups, indicator, places))
        plots = "".join(
            f'<div class="plot" data-figure="{html.escape(f.to_json())}"></div>' for f in figures
        )
        parts.append(f'<h2>{html.escape(benchmark)}</h2><div class="plots">{plots}</div>')
    template = (resources.files("beeopt.experiments") / "page.html").read_text(encoding="utf-8")
    return string.Template(template).substitute(body="\n".join(parts), plotly=get_plotlyjs())


def _fronts(groups: Mapping[str, list[Measured]], indicator: str, places: dict[str, int]) -> Any:
    front = find_benchmark(next(iter(groups.values()))[0].run.benchmark).front()
    figure, objectives = _figure("Result set of the median run"), front.shape[1]
    front = front[thin(front, _FRONT_POINTS if objectives <= 3 else _FRONT_POINTS // 4)]
    figure.add_trace(_set(front, "true front", _GREY, "circle", 3))
    for algorithm, runs in groups.items():
        median = sorted(runs, key=lambda each: each.values[indicator])[(len(runs) - 1) // 2]
        symbol = _SYMBOLS[places[algorithm] % len(_SYMBOLS)]
        figure.add_trace(_set(median.points, algorithm, _colour(places[algorithm]), symbol, 6))
    if objectives == 2:
        return figure.update_layout(xaxis_title="f1", yaxis_title="f2")
    if objectives == 3:
        titles = {f"{axis}axis_title": f"f{i}" for i, axis in enumerate("xyz", 1)}
        eye = {"x": 1.55, "y": 1.55, "z": 0.8}
        return figure.update_scenes(aspectmode="cube", camera_eye=eye, **titles).update_layout(
            margin={"l": 0, "b": 0}, legend_y=0
        )
    ticks = list(range(1, objectives + 1))
    figure.update_xaxes(tickvals=ticks, ticktext=[f"f{i}" for i in ticks], range=[1, objectives])
    return figure.update_layout(yaxis_title="value, a line for each design")


def _set(points: Floats, name: str, colour: str, symbol: str, size: int) -> Any:
    count, objectives = points.shape
    marker = {"color": colour, "symbol": symbol, "size": size}
    if objectives == 2:
        return go.Scatter(x=points[:, 0], y=points[:, 1], mode="markers", marker=marker, name=name)
    if objectives == 3:
        x, y, z = points.T
        marker = {"color": colour, "size": size * 0.55}
        return go.Scatter3d(x=x, y=y, z=z, mode="markers", marker=marker, name=name)
    broken = np.column_stack([points, np.full(count, np.nan)]).ravel()  # NaN ends a line
    axes, line = np.tile(np.arange(objectives + 1) + 1, count), {"color": colour, "width": 1}
    return go.Scatter(x=axes, y=broken, mode="lines", line=line, opacity=0.5, name=name)


def _convergence(
    groups: Mapping[str, list[Measured]], indicator: str, places: dict[str, int]
) -> Any:
    figure = _figure("Convergence: median and quartiles")
    for algorithm, runs in groups.items():
        used = list(runs[0].curve)
        # Steps may end at other counts in other runs.
        curves = [np.interp(used, list(m.curve), list(m.curve.values())) for m in runs]
        low, median, high = zip(*map(quartiles, np.transpose(curves).tolist()), strict=True)
        line = {"color": _colour(places[algorithm])}
        figure.add_scatter(
            x=used + used[::-1],
            y=low + high[::-1],
            mode="none",
            fill="toself",
            fillcolor=line["color"],
            opacity=0.15,
            hoverinfo="skip",
            showlegend=False,
            legendgroup=algorithm,
        )
        figure.add_scatter(
            x=used,
            y=median,
            mode="lines+markers",
            marker_size=4,
            line=line,
            name=algorithm,
            legendgroup=algorithm,
        )
    positive = all(v > 0 for runs in groups.values() for m in runs for v in m.curve.values())
    if positive and sign(indicator) > 0:
        figure.update_yaxes(type="log", tickformat="~g")
    return figure.update_layout(xaxis_title="evaluations", yaxis_title=indicator)


def _figure(title: str) -> Any:
    return go.Figure(
        layout={
            "template": "none",
            "title": {"text": title, "font_size": 15, "x": 0},
            "margin": {"l": 70, "r": 20, "t": 40, "b": 50},
            "showlegend": True,
            "legend": {"orientation": "h", "y": -0.18},
            "xaxis_zeroline": False,
            "yaxis_zeroline": False,
        }
    )


def _colour(place: int) -> str:
    return _COLOURS[place % len(_COLOURS)]


def _html(block: Block) -> str:
    if not isinstance(block, Table):
        return f"<p>{html.escape(block)}</p>"
    lines = [("th", block.headings), *(("td", row) for row in block.rows)]
    rows = "".join(
        "<tr>" + "".join(f"<{tag}>{html.escape(cell)}</{tag}>" for cell in row) + "</tr>"
        for tag, row in lines
    )
    return f"<table><caption>{html.escape(block.title)}</caption>{rows}</table>"

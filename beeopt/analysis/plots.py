"""Plotly figures, which show in a notebook."""

import html
from collections.abc import Sequence
from datetime import datetime
from typing import TYPE_CHECKING, Any

import plotly.graph_objects as go

from beeopt.analysis.arguments import takes_study
from beeopt.errors import InvalidInputError, shown, suggest
from beeopt.records import Trial
from beeopt.spec import StudySpec

if TYPE_CHECKING:
    from beeopt.client import Study

_COLOURS = {"infeasible": "#a56bc9", "dominated": "#9aa5b1", "front": "#e69500"}
_OUTCOMES = {
    "completed": "#2a9d8f",
    "running": "#4c7fd9",
    "failed": "#d1495b",
    "expired": "#8e5ec9",
    "released": "#9aa5b1",
}
_MOST_AXES, _MOST_ATTEMPTS = 40, 5000


@takes_study
def plot_front(study: "Study", names: Sequence[str] | None = None) -> go.Figure:
    """Completed trials over two or three variables or outputs, by default the first objectives."""
    spec = study.spec
    if names is None:
        names = [objective.name for objective in spec.objectives[:3]]
        names = names if len(names) > 1 else [spec.variables[0].name, *names]
    if isinstance(names, str) or len(names) not in (2, 3):
        raise InvalidInputError(f"names should list two or three, not {shown(names)}")
    completed, archive = list(study.trials("completed")), study.archive()
    titles = [_title(spec, name, completed) for name in names]
    best = {trial.id for trial in archive.trials}
    groups: dict[str, list[Trial]] = {kind: [] for kind in _COLOURS}
    for t in completed:
        groups["infeasible" if not t.feasible else "front" if t.id in best else "dominated"] += [t]
    figure = _figure(spec)
    for kind, trials in groups.items():
        trace = go.Scatter3d if len(names) == 3 else go.Scattergl if trials[2000:] else go.Scatter
        figure.add_trace(
            trace(
                **{axis: _column(trials, name) for axis, name in zip("xyz", names, strict=False)},
                name=kind,
                mode="markers",
                text=[f"trial {trial.id}" for trial in trials],
                marker={
                    "color": _COLOURS[kind],
                    "size": (8 if kind == "front" else 5) * 2 / len(names),
                },
            )
        )
    axes = {f"{axis}axis_title": title for axis, title in zip("xyz", titles, strict=False)}
    return figure.update_layout(axes if len(names) == 2 else {"scene": axes})


@takes_study
def plot_parallel(study: "Study", names: Sequence[str] | None = None) -> go.Figure:
    """The front in parallel coordinates, by default over the outputs and then the variables."""
    spec, trials = study.spec, study.archive().trials
    everything = [*spec.output_names, *(variable.name for variable in spec.variables)]
    ranges = {v.name: (v.low, v.high) for v in spec.variables if v.low != v.high}
    dimensions = []
    for name in everything[:_MOST_AXES] if names is None else names:
        label = _title(spec, name, trials)
        dimension: dict[str, Any] = {"label": label, "values": _column(trials, name)}
        if trials and isinstance(dimension["values"][0], str):
            levels = {text: level for level, text in enumerate(sorted(set(dimension["values"])))}
            dimension["values"] = [levels[text] for text in dimension["values"]]
            dimension |= {"tickvals": list(levels.values()), "ticktext": list(levels)}
        if name in ranges:  # all of it, so that a variable at a bound shows
            dimension["range"] = ranges[name]
        dimensions.append(dimension)
    line = {"color": _column(trials, spec.objectives[0].name), "colorscale": "Viridis"}
    return _figure(spec).add_trace(go.Parcoords(dimensions=dimensions, line=line))


@takes_study
def plot_convergence(study: "Study") -> go.Figure:
    """Hypervolume over the results so far or, with one objective, its best value."""
    spec, milestones = study.spec, study.convergence().milestones
    first, single = spec.objectives[0].name, len(spec.objectives) == 1
    trace = go.Scatter(
        x=[milestone.results for milestone in milestones],
        y=[m.best[first] if single else m.hypervolume for m in milestones],
        line_color=_COLOURS["front"],
    )
    title = _title(spec, first) if single else "hypervolume"
    return _figure(spec).add_trace(trace).update_layout(xaxis_title="results", yaxis_title=title)


@takes_study
def plot_timeline(study: "Study") -> go.Figure:
    """The latest attempts of each worker, in this machine's time zone."""
    attempts = [(attempt, trial.id) for trial in study.trials() for attempt in trial.attempts]
    attempts = sorted(attempts, key=lambda pair: pair[0].started)[-_MOST_ATTEMPTS:]
    now = max((attempt.ended or attempt.started for attempt, _ in attempts), default=0)
    figure = _figure(study.spec)
    for outcome, colour in _OUTCOMES.items():
        if these := [(attempt, id) for attempt, id in attempts if attempt.outcome == outcome]:
            figure.add_bar(
                name=outcome,
                orientation="h",
                y=[_text(attempt.worker or "unnamed") for attempt, _ in these],
                base=[datetime.fromtimestamp(attempt.started) for attempt, _ in these],
                x=[1000 * ((attempt.ended or now) - attempt.started) for attempt, _ in these],
                hovertext=[f"trial {id}" for _, id in these],
                marker={"color": colour, "opacity": 0.6},
            )
    return figure.update_layout(barmode="overlay", xaxis_type="date", yaxis_type="category")


def _figure(spec: StudySpec) -> go.Figure:
    return go.Figure(layout={"title": _text(spec.name), "template": "plotly_white"})


def _title(spec: StudySpec, name: str, trials: Sequence[Trial] = ()) -> str:
    units = spec.units
    if name not in units:
        if any(name in trial.values for trial in trials):  # a further value
            return _text(name)
        raise InvalidInputError(f"names: unknown name {shown(name)}; {suggest(str(name), units)}")
    return _text(f"{name} ({units[name]})" if units[name] else name)


def _column(trials: Sequence[Trial], name: str) -> list[Any]:
    values = [trial.params.get(name, trial.values.get(name)) for trial in trials]
    return [_text(str(value)) if isinstance(value, str | bool) else value for value in values]


def _text(text: str) -> str:
    """Plotly reads some tags, and a notebook reads mathematics between dollar signs."""
    return html.escape(text, quote=False).replace("$", "&#36;")

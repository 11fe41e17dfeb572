"""The results as Markdown."""

import math
from statistics import geometric_mean, mean, median_high

from .gaps import outcomes, ratio

MISSING = "not run"


def _markdown(title, header, rows):
    lines = [f"| {' | '.join(row)} |" for row in (header, *rows)]
    lines.insert(1, "|---" + "|--:" * (len(header) - 1) + "|")
    return "\n".join([f"### {title}", "", *lines, ""])


def _seeds(by_problem):
    counts = sorted({len(outcome.runs) for outcome in by_problem.values()})
    return str(counts[0]) if len(counts) == 1 else f"{counts[0]} to {counts[-1]}"


def _seconds(by_problem):
    return f"{mean(mean(r.seconds for r in outcome.runs) for outcome in by_problem.values()):.1f}"


def _mean_ratio(ours, theirs):
    ratios = [ratio(ours[name], gap) for name, gap in theirs.items() if name in ours]
    return f"{geometric_mean(ratios):.2f}" if ratios else MISSING


def _matched(ours, theirs):
    """The evaluations that beat the peer's final gap, as the median over the problems."""
    counts = [ours[n].evaluations_to_beat(gap) for n, gap in theirs.items() if n in ours]
    if not counts:
        return MISSING
    count = median_high(count or math.inf for count in counts)
    return "never" if count == math.inf else f"{count:,}"


def gap_table(tier, algorithm, cache):
    found = outcomes(tier, algorithm, cache)
    if not found:
        return f"### {tier.title}\n\nNothing has been run.\n"
    gaps = {who: {name: o.gap() for name, o in of.items()} for who, of in found.items()}
    ours, best_peer, rows = gaps.get(algorithm, {}), {}, []
    for name in (problem.name for problem in tier.problems):
        row = {who: of[name] for who, of in gaps.items() if name in of}
        if peers := [gap for who, gap in row.items() if who != algorithm]:
            best_peer[name] = min(peers)
        cells = {who: _gap_cell(gap, best=gap == min(row.values())) for who, gap in row.items()}
        versus = _mean_ratio(ours, {name: min(peers)} if peers else {})
        rows.append([name, *(cells.get(who, MISSING) for who in gaps), versus])
    to_each = ("" if who == algorithm else _mean_ratio(ours, of) for who, of in gaps.items())
    matched = (
        "" if who == algorithm else _matched(found.get(algorithm, {}), of)
        for who, of in gaps.items()
    )
    rows += [
        [f"ratio of `{algorithm}` to it", *to_each, f"**{_mean_ratio(ours, best_peer)}**"],
        [f"`{algorithm}` is ahead of its result after", *matched, ""],
        ["seeds", *map(_seeds, found.values()), ""],
        ["CPU seconds a run", *map(_seconds, found.values()), ""],
    ]
    return _markdown(tier.title, ["problem", *gaps, "ratio to best peer"], rows)


def _gap_cell(gap, best):
    text = f"{gap:,.0f}" if gap >= 100 else f"{gap:#.3g}" if gap >= 0.1 else f"{gap:.4f}"
    return f"**{text}**" if best else text

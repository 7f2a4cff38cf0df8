"""The testing procedure as a picture: boxes and arrows or, where the arrows would tangle, a grid."""

from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

from reportgen.analysis import PlannedTrial
from reportgen.blocks import Figure
from reportgen.blocks import format as fmt
from reportgen.blocks.plot import BAND, FAINT, GREY, INK, WIDTH, canvas, letters_in, without_middle
from reportgen.sections._comparisons import comparison_name
from reportgen.stats.multiplicity import Graph
from reportgen.trial import family_alpha, graph_of

_MOST_BOXES, _MOST_LANES, _MOST_COLUMNS = 16, 3, 20
_LEFT, _RIGHT, _HALF_BOX, _STEP, _LANE = 1.1, WIDTH - 1.1, 0.125, 0.49, 0.32
# The end of a name may be its arm, so this share of a name that is cut short is kept for its end.
_ARM_SHARE = 1 / 3

Edge = tuple[int, int]
Shares = Mapping[Edge, float]


class _Hypothesis(NamedTuple):
    label: str
    name: str
    alpha: float | None  # None once it is rejected

    @property
    def state(self) -> str:
        return "rejected" if self.alpha is None else f"alpha {alpha_text(self.alpha)}"


def hypothesis_labels(trial: PlannedTrial) -> dict[str, str]:
    """H1, H2 and so on in the graph's order, by endpoint/arm."""
    graph = graph_of(trial.whole)
    return {name: f"H{number}" for number, name in enumerate(graph.hypotheses if graph else (), 1)}


def alpha_text(alpha: float) -> str:
    return fmt.as_given(float(f"{alpha:.4g}"))


def graph_figure(trial: PlannedTrial, rejected: Sequence[str] = ()) -> Figure | None:
    """As planned or, given each endpoint/arm that is rejected, as it stands."""
    planned, labels = graph_of(trial.whole), hypothesis_labels(trial)
    if planned is None or len(labels) < 2:
        return None
    graph, alpha = planned.without(*rejected), family_alpha(trial.whole)
    names = {str(each.question): comparison_name(each) for each in trial.comparisons}
    held = {name: alpha * weight for name, weight in graph.weights.items()}
    rows = [_Hypothesis(label, names[name], held.get(name)) for name, label in labels.items()]
    shares = _shares(graph, list(labels))
    lanes = _lanes(shares)
    if len(rows) <= _MOST_BOXES and max(lanes.values(), default=0) <= _MOST_LANES:
        svg, key = _boxes(rows, shares, lanes), "An arrow gives the share that passes on when a hypothesis is rejected."
    elif len(rows) <= _MOST_COLUMNS:
        svg, key = _grid(rows, shares), "When a row's hypothesis is rejected, it passes these shares to the columns'."
    else:
        svg, key = _listed(rows, shares), "When a hypothesis is rejected, it passes these shares to the others."
    when = "as it stands" if rejected else "as planned"
    caption = f"The testing procedure {when}, with the one-sided alpha that each hypothesis holds."
    alt = "; ".join(f"{row.label}, {row.name}: {row.state}" for row in rows) + "."
    return Figure(
        f"{caption} {key}" if shares else caption, alt, svg, "graph-now-figure" if rejected else "graph-figure"
    )


def _shares(graph: Graph, order: list[str]) -> dict[Edge, float]:
    return {
        (order.index(source), order.index(target)): share
        for source, row in graph.passes.items()
        for target, share in row.items()
        if share
    }


def _share(share: float) -> str:
    """A tiny share must not read as none, nor the rest as all."""
    if share > 1 - 1e-9:
        return "all"
    if share < 0.01:
        return "<1%"
    return ">99%" if share > 0.99 else fmt.share(share, 1)


def _lanes(shares: Shares) -> dict[Edge, int]:
    """An arrow that skips a box runs down the right or up the left, in the nearest lane that is free."""
    lanes: dict[Edge, int] = {}
    for edge in sorted((edge for edge in shares if abs(edge[0] - edge[1]) > 1), key=lambda e: abs(e[0] - e[1])):
        taken = {
            lane
            for other, lane in lanes.items()
            if (other[0] < other[1]) == (edge[0] < edge[1]) and min(other) <= max(edge) and min(edge) <= max(other)
        }
        lanes[edge] = min(set(range(1, len(taken) + 2)) - taken)
    return lanes


def _boxes(rows: list[_Hypothesis], shares: Shares, lanes: Mapping[Edge, int]) -> str:
    height = _STEP * (len(rows) - 1) + 2 * _HALF_BOX + 0.08
    with canvas(height) as page:
        axes = page.axes(0, 0, WIDTH, height)
        axes.set(xlim=(0, WIDTH), ylim=(height, 0))
        axes.set_axis_off()
        depths = [0.04 + _HALF_BOX + _STEP * row for row in range(len(rows))]
        for depth, row in zip(depths, rows, strict=True):
            done = row.alpha is None
            top, bottom = depth - _HALF_BOX, depth + _HALF_BOX
            corners = [_LEFT, _RIGHT, _RIGHT, _LEFT], [top, top, bottom, bottom]
            axes.fill(*corners, facecolor=BAND if done else "none", edgecolor=FAINT if done else INK, linewidth=0.8)
            page.text(_LEFT + 0.07, depth, row.label, weight="bold")
            page.text(_LEFT + 0.38, depth, without_middle(row.name, 54, _ARM_SHARE))
            page.text(_RIGHT - 0.07, depth, row.state, ha="right", weight="bold" if done else "normal")
        for (source, target), share in shares.items():
            way = 1 if target > source else -1
            if lane := lanes.get((source, target)):
                side = _RIGHT if way > 0 else _LEFT
                out, offset = side + way * (_LANE * lane - 0.08), way * (0.11 - 0.028 * lane)
                start, end = depths[source] + offset, depths[target] - offset
                across, down = [side, out, out, side + way * 0.04], [start, start, end, end]
                head = "<" if way > 0 else ">"
                box = {"facecolor": "white", "edgecolor": "none", "pad": 1}
                page.text(out, depths[source] + way * _STEP / 2, _share(share), ha="center", size=8, bbox=box)
            else:
                middle = WIDTH / 2 + (0.45 * way if (target, source) in shares else 0)
                across, head = [middle, middle], "v" if way > 0 else "^"
                down = [depths[source] + way * _HALF_BOX, depths[target] - way * (_HALF_BOX + 0.04)]
                page.text(middle + 0.08, (depths[source] + depths[target]) / 2, _share(share), size=8)
            axes.plot(across, down, color=GREY, linewidth=0.9, marker=head, markevery=[len(across) - 1])
        return page.svg()


def _rows(rows: list[_Hypothesis], width: float, cells: Callable[[int], list[tuple[float, str]]], heading: str) -> str:
    """`cells` gives a row's texts right of `width`, with their centres; row -1 is the heading."""
    step = min(0.21, 7.6 / (len(rows) + 2))
    size, height = min(8, step * 55), step * (len(rows) + 2)
    with canvas(height) as page:
        axes = page.axes(0, 0, WIDTH, height)
        axes.set(xlim=(0, WIDTH), ylim=(height, 0))
        axes.set_axis_off()
        page.text((width + WIDTH) / 2, step / 2, heading, ha="center", weight="bold", size=size)
        texts = [(each.label, each.name, each.state) for each in rows]
        for row, (label, name, state) in enumerate([("", "", ""), *texts], -1):
            depth = step * (row + 2.5)
            axes.axhline(depth + step / 2, color=FAINT, linewidth=0.5)
            page.text(0.02, depth, label, weight="bold", size=size)
            page.text(0.32, depth, without_middle(name, letters_in(width - 1.15, size), _ARM_SHARE), size=size)
            page.text(width - 0.05, depth, state, ha="right", size=size)
            for centre, text in cells(row):
                page.text(centre, depth, text, ha="center", size=size - 1, weight="bold" if row < 0 else "normal")
        return page.svg()


def _grid(rows: list[_Hypothesis], shares: Shares) -> str:
    column = min(0.4, 3.7 / len(rows))
    width = WIDTH - column * len(rows)

    def cells(row: int) -> list[tuple[float, str]]:
        texts = {to: _share(share).replace("all", "100") for (source, to), share in shares.items() if source == row}
        if row < 0:
            texts = {at: each.label for at, each in enumerate(rows)}
        return [(width + column * (at + 0.5), text.removesuffix("%")) for at, text in texts.items()]

    return _rows(rows, width, cells, "Share passed on, %")


def _listed(rows: list[_Hypothesis], shares: Shares) -> str:
    def cells(row: int) -> list[tuple[float, str]]:
        passed = {rows[to].label: _share(share) for (source, to), share in shares.items() if source == row}
        text = ", ".join(f"{share} to {label}" for label, share in passed.items())
        if len(passed) > 4:
            each = f"{min(passed.values())} to each of" if len(set(passed.values())) == 1 else "shared among"
            text = f"{each} {len(passed)} others"
        return [((3.9 + WIDTH) / 2, text)]

    return _rows(rows, 3.9, cells, "Share passed on")

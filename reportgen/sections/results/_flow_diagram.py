"""The flow of patients, drawn."""

import numpy as np

from reportgen.blocks._plot import GREY, WIDTH, Canvas, Pen, arm_pens, canvas, shortened

_LINE, _GAP = 0.155, 0.2

# The first line of a box is its heading.
Box = list[tuple[str, int]]


def _height(box: Box) -> float:
    return _LINE * len(box) + 0.1


def _draw_box(page: Canvas, centre: float, top: float, box: Box, width: float = 2.9) -> None:
    from matplotlib.patches import Rectangle

    left, room = centre - width / 2, round(15 * width - 5.5)
    corner, size = (left / WIDTH, 1 - (top + _height(box)) / page.height), (width / WIDTH, _height(box) / page.height)
    page.figure.add_artist(Rectangle(corner, *size, facecolor="#f3f6f9", edgecolor=GREY, linewidth=0.6))
    for row, (name, count) in enumerate(box):
        depth, weight = top + 0.05 + _LINE * (row + 0.5), "normal" if row else "bold"
        page.text(
            left + (0.2 if row else 0.1),
            depth,
            shortened(name, room),
            weight=weight,
        )
        page.text(left + width - 0.1, depth, f"{count:,}", ha="right", weight=weight)


def _draw_path(page: Canvas, *points: tuple[float, float]) -> None:
    from matplotlib.lines import Line2D

    across, down = np.array(points).T
    style = {"color": GREY, "linewidth": 0.8, "marker": 7, "markersize": 4, "markevery": [len(points) - 1]}
    page.figure.add_artist(Line2D(across / WIDTH, 1 - down / page.height, **style))  # type: ignore[arg-type]


def _head_height(screening: Box, head: Box) -> float:
    return 0.03 + (_height(screening) + _GAP if screening else 0) + _height(head)


def _draw_head(page: Canvas, screening: Box, head: Box) -> None:
    top = 0.03 + _height(screening) + _GAP if screening else 0.03
    if screening:
        _draw_box(page, WIDTH / 2, 0.03, screening)
        _draw_path(page, (WIDTH / 2, top - _GAP), (WIDTH / 2, top))
    _draw_box(page, WIDTH / 2, top, head)


def column_diagram(screening: Box, head: Box, columns: list[list[Box]]) -> str:
    """For one or two arms, each with its boxes below one another."""
    centres = [WIDTH / 2] if len(columns) == 1 else [WIDTH / 2 - 1.62, WIDTH / 2 + 1.62]
    start = _head_height(screening, head)
    fork = [(WIDTH / 2, start), (WIDTH / 2, start + 0.12)]
    with canvas(start + 0.15 + sum(_height(box) + _GAP for box in columns[0])) as page:
        _draw_head(page, screening, head)
        for centre, boxes in zip(centres, columns, strict=True):
            top = start + 0.1 + _GAP
            for row, box in enumerate(boxes):
                way = [(centre, top - _GAP)] if row else [*fork, (centre, start + 0.12)]
                _draw_path(page, *way, (centre, top))
                _draw_box(page, centre, top, box)
                top += _height(box) + _GAP
        return page.svg()


def _draw_stripe(page: Canvas, left: float, top: float, height: float, pen: Pen) -> None:
    from matplotlib.lines import Line2D

    ends = [1 - top / page.height, 1 - (top + height) / page.height]
    page.figure.add_artist(Line2D([left / WIDTH] * 2, ends, color=pen.colour, linewidth=3, solid_capstyle="butt"))


def grid_diagram(screening: Box, head: Box, columns: list[list[Box]]) -> str:
    """For more arms, each in one box."""
    boxes = [[line for box in column for line in box] for column in columns]
    is_wide = len(boxes) == 4 or (len(boxes) <= 8 and max(len(box[0][0]) for box in boxes) > 24)
    across, start, height = 2 if is_wide else 3, _head_height(screening, head), _height(boxes[0])
    pitch = (WIDTH - 0.2) / across
    with canvas(start + 0.05 + (height + 0.1 + _GAP) * -(-len(boxes) // across)) as page:
        _draw_head(page, screening, head)
        for place, (box, pen) in enumerate(zip(boxes, arm_pens(len(boxes)), strict=True)):
            row, column = divmod(place, across)
            centre, top = 0.1 + pitch * (column + 0.5), start + 0.1 + _GAP + row * (height + 0.1 + _GAP)
            round_the_side = [(0.04, start + 0.12), (0.04, top - 0.18)] if row else []
            way = [(WIDTH / 2, start), (WIDTH / 2, start + 0.12), *round_the_side, (centre, top - 0.18)]
            _draw_path(page, *way, (centre, top))
            _draw_box(page, centre, top, box, pitch - 0.12)
            _draw_stripe(page, centre - pitch / 2 + 0.06, top, height, pen)
        return page.svg()

"""The plot style. Layouts are fixed in inches, since measuring text doubles the cost of a figure."""

import io
import locale
import logging
import re
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache
from typing import TYPE_CHECKING, Any

from reportgen._assets import FONTS
from reportgen.blocks._text_width import width_in_ems

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


WIDTH = 6.6
INK, GREY, FAINT, BAND = "#1d2733", "#66707c", "#d5dae0", "#e3e6ea"
GOOD, BAD, CAUTION = "#00795a", "#b3400a", "#8a6d00"
_FONT_STACK = "Roboto, 'Helvetica Neue', Arial, 'Liberation Sans', 'DejaVu Sans', sans-serif"
_TYPE_SIZE, _POINTS_PER_INCH = 8.5, 72
_EMS_PER_LETTER = 0.5


@dataclass(frozen=True)
class Pen:
    """A colour with its own dash and marker, so that it survives grey print and colour blindness."""

    colour: str
    dash: Any
    marker: str

    @property
    def line(self) -> dict[str, Any]:
        return {"color": self.colour, "linestyle": self.dash}

    @property
    def point(self) -> dict[str, Any]:
        return {"color": self.colour, "marker": self.marker, "linestyle": "none"}


CONTROL, TREATMENT, POOLED = Pen("#c77400", (0, (4, 1.6)), "s"), Pen("#005f9e", "-", "o"), Pen("#33475b", "-", "o")
# Green is kept for benefit, so neither a prior nor an arm has it.
_COLOURS = ("#33383f", "#c2410c", "#2b8fd6", "#7a3fa0", "#a87b00", "#1b2a6b", "#c9508f")
_DASHES = ("-", (0, (5, 1.6)), (0, (1.2, 1.3)), (0, (5, 1.4, 1.2, 1.4)), (0, (2.6, 1.2)), (0, (8, 2)))


# Nothing near control's amber.
_TREATMENTS = (
    TREATMENT,
    Pen("#b8457f", (0, (1.2, 1.1)), "D"),
    Pen("#33383f", (0, (5, 1.3, 1.2, 1.3)), "^"),
    Pen("#7a3fa0", (0, (9, 2)), "v"),
    Pen("#3d9bd6", (0, (2.2, 1)), "P"),
    Pen("#6b4423", (0, (4, 1.1, 1, 1.1, 1, 1.1)), "X"),
    Pen("#1b2a6b", (0, (1, 2.6)), "<"),
    Pen("#e07aa8", (0, (9, 1.3, 2.5, 1.3)), ">"),
    Pen("#7d8791", (0, (14, 1.5)), "h"),
    Pen("#6e1436", (0, (3, 3.2)), "*"),
    Pen("#9a86d1", (0, (4, 1, 4, 1, 1, 1)), "p"),
    Pen("#4a5fe0", (0, (1, 1, 1, 3.5)), "d"),
)


def treatment_pen(place: int) -> Pen:
    """By the treatment's place in the trial file."""
    return _TREATMENTS[place % len(_TREATMENTS)]


def arm_pens(count: int) -> list[Pen]:
    """For each treatment, and then control."""
    return [*map(treatment_pen, range(count - 1)), CONTROL] if count > 1 else [POOLED]


def series(index: int) -> Pen:
    return Pen(_COLOURS[index % len(_COLOURS)], _DASHES[index % len(_DASHES)], "osD^vP<X>*hp"[index % 12])


_STYLE = {
    "font.family": "Roboto",
    "font.size": _TYPE_SIZE,
    "text.color": INK,
    "text.parse_math": False,
    "text.hinting": "no_hinting",
    "axes.edgecolor": GREY,
    "axes.labelcolor": INK,
    "axes.linewidth": 0.6,
    "axes.facecolor": "none",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.titlesize": 8.5,
    "axes.titleweight": "bold",
    "axes.titlelocation": "left",
    "axes.titley": 1.0,
    "axes.titlepad": 4,
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "figure.facecolor": "none",
    "grid.color": FAINT,
    "grid.linewidth": 0.5,
    "legend.frameon": False,
    "legend.fontsize": 8,
    "legend.handlelength": 2.4,
    "legend.columnspacing": 1.4,
    "lines.linewidth": 1.5,
    "lines.markersize": 4.5,
    **{
        f"{axis}tick.{key}": value
        for axis in "xy"
        for key, value in (
            ("color", GREY),
            ("labelcolor", INK),
            ("labelsize", 8),
            ("major.size", 2.5),
            ("major.width", 0.6),
        )
    },
}
_SVG = {"svg.fonttype": "none", "svg.hashsalt": "reportgen"}


def _shape_text_in_no_language() -> None:
    """HarfBuzz keeps the locale in which it first shapes a text, and in Turkish "fi" is no ligature."""
    from matplotlib import font_manager

    before = locale.setlocale(locale.LC_CTYPE)
    locale.setlocale(locale.LC_CTYPE, "C")
    try:
        font_manager.get_font(min(FONTS.glob("*.ttf"))).set_text("fi")
    finally:
        locale.setlocale(locale.LC_CTYPE, before)


@cache
def _settings() -> dict[Any, Any]:
    import matplotlib
    from matplotlib import font_manager

    logging.getLogger("matplotlib.font_manager").setLevel(logging.ERROR)
    for path in sorted(FONTS.glob("*.ttf")):
        # Ahead of any other Roboto on the machine, whose widths may differ.
        font_manager.fontManager.addfont(path)
        font_manager.fontManager.ttflist.insert(0, font_manager.fontManager.ttflist.pop())
    _shape_text_in_no_language()
    checked = matplotlib.RcParams(_STYLE | _SVG)
    return {key: value for key, value in dict.items(matplotlib.rcParamsDefault) if key != "backend"} | dict(checked)


def ignore_machine_settings() -> None:
    """For a user's own figures: undo what a matplotlibrc set, and keep what the notebook did."""
    import matplotlib

    now, from_file = dict(dict.items(matplotlib.rcParams)), dict(dict.items(matplotlib.rcParamsOrig))
    _settings()
    for key, default in dict.items(matplotlib.rcParamsDefault):
        if key not in ("backend", "backend_fallback", "interactive") and default != from_file[key] == now[key]:
            matplotlib.rcParams[key] = default
    matplotlib.rcParams["svg.hashsalt"] = _SVG["svg.hashsalt"]


def to_svg(figure: "Figure") -> str:
    import matplotlib
    from matplotlib.backends.backend_svg import FigureCanvasSVG

    buffer, blank = io.StringIO(), dict.fromkeys(("Date", "Creator", "Format", "Type"))
    with matplotlib.rc_context(_SVG), warnings.catch_warnings():  # type: ignore[arg-type]
        # Text stays text, and the renderer finds a font for it or names the character.
        warnings.filterwarnings("ignore", "Glyph .* missing")
        FigureCanvasSVG(figure).print_svg(buffer, metadata=blank)
    svg = buffer.getvalue()
    return re.sub(r'(style="[^"]*)\'Roboto\'', rf"\1{_FONT_STACK}", svg[svg.index("<svg") :])


class Canvas:
    """A figure, by default as wide as the text. Positions are in inches from its top left corner."""

    def __init__(self, height: float, width: float = WIDTH) -> None:
        from matplotlib.figure import Figure

        self.height, self.width = height, width
        self.figure = Figure(figsize=(width, height))

    def axes(self, left: float, top: float, width: float, height: float) -> "Axes":
        box = (left / self.width, 1 - (top + height) / self.height, width / self.width, height / self.height)
        axes = self.figure.add_axes(box)
        axes.xaxis.set_label_coords(0.5, -0.26 / height)
        axes.yaxis.set_label_coords(-min(0.46, left - 0.15) / width, 0.5)
        return axes

    def plot(self, left: float = 0.62, top: float = 0.12, right: float = 0.15, bottom: float = 0.48) -> "Axes":
        """One set of axes, with these margins."""
        return self.axes(left, top, self.width - left - right, self.height - top - bottom)

    def text(self, left: float, top: float, text: str, **style: Any) -> None:
        self.figure.text(left / self.width, 1 - top / self.height, text, **{"va": "center", **style})

    def legend(self, entries: Sequence[tuple["Artist", str]]) -> None:
        """Across the top, in the room that `legend_height` asks for."""
        labels = [shortened(label, 80) for _, label in entries]
        handles = [handle for handle, _ in entries]
        legend = self.figure.legend(
            handles, ["x"] * len(labels), loc="upper center", ncols=_legend_columns(labels), borderaxespad=0
        )
        # Set afterwards, since matplotlib hides a label that starts with an underscore.
        for text, label in zip(legend.get_texts(), labels, strict=True):
            text.set_text(label)

    def svg(self) -> str:
        return to_svg(self.figure)


@contextmanager
def our_style() -> Iterator[None]:
    """Whatever the user's matplotlib settings, which are left as they were."""
    import matplotlib

    settings = _settings()
    with matplotlib.rc_context():
        dict.update(matplotlib.rcParams, settings)
        yield


@contextmanager
def canvas(height: float, width: float = WIDTH) -> Iterator[Canvas]:
    with our_style(), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        yield Canvas(height, width)


def text_width(texts: Sequence[str], size: float = _TYPE_SIZE, *, bold: bool = False) -> float:
    """Of the longest line, in inches, in type of `size` points."""
    widths = [width_in_ems(line, bold=bold) for text in texts for line in text.split("\n")]
    return max(widths, default=0) * size / _POINTS_PER_INCH


def letters(text: str) -> float:
    """A text's width as a number of ordinary letters, which is the same in type of any size."""
    return width_in_ems(text) / _EMS_PER_LETTER


def letters_in(inches: float, size: float = _TYPE_SIZE) -> float:
    return inches * _POINTS_PER_INCH / size / _EMS_PER_LETTER


def _legend_columns(labels: Sequence[str]) -> int:
    if sum(text_width([label]) + 0.5 for label in labels) <= WIDTH:
        return len(labels)
    return max(1, int(WIDTH / (text_width(labels) + 0.5)))


def legend_height(labels: Sequence[str]) -> float:
    return 0.12 + 0.17 * -(-len(labels) // _legend_columns([shortened(label, 80) for label in labels]))


def _start(text: str, length: float) -> str:
    """As much as fits, and at least one character."""
    used = 0.0
    for place, character in enumerate(text):
        used += letters(character)
        if used > length:
            return text[: max(place, 1)]
    return text


def shortened(text: str, length: float) -> str:
    """No wider than `length` ordinary letters."""
    if letters(text) <= length:
        return text
    return _start(text, length - letters("…")).rstrip() + "…"


def without_middle(text: str, length: float, tail_share: float = 0.5) -> str:
    """As `shortened`, but with its end kept too."""
    if letters(text) <= length:
        return text
    tail = _start(text[::-1], tail_share * (length - letters("…")))[::-1].lstrip()
    return shortened(text, length - letters(tail)) + tail


def wrapped(text: str, length: float, lines: int = 2) -> str:
    """In lines no wider than `length` ordinary letters. The last is cut short if need be."""
    pieces: list[str] = []
    rest = re.sub(r"\s+", " ", text, flags=re.ASCII).strip(" ")
    while len(pieces) < lines - 1 and (piece := _start(rest, length)) != rest:
        if (space := rest.rfind(" ", 0, len(piece) + 1)) > 0:
            piece = rest[:space]
        pieces.append(piece)
        rest = rest[len(piece) :].lstrip(" ")
    return "\n".join([*pieces, shortened(rest, length)])

"""matplotlib's SVG renderer, but measuring each text once for all figures, where it would measure it again in each."""

from functools import lru_cache
from typing import TextIO

from matplotlib.backends.backend_svg import RendererSVG
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.textpath import text_to_path

_POINTS_PER_INCH = 72


@lru_cache(8192)
def _measured(text: str, font: FontProperties, is_maths: bool) -> tuple[float, float, float]:
    return text_to_path.get_text_width_height_descent(text, font, is_maths)


class _Renderer(RendererSVG):
    def get_text_width_height_descent(self, s, prop, ismath):  # type: ignore[no-untyped-def]
        return _measured(s, prop.copy(), ismath)


def write_svg(figure: Figure, file: TextIO, metadata: dict[str, None]) -> None:
    """Only for a figure in our style, which has no bitmap and takes its fonts from no user's settings."""
    figure.dpi = _POINTS_PER_INCH
    width, height = figure.get_size_inches() * _POINTS_PER_INCH
    renderer = _Renderer(width, height, file, metadata=metadata)  # type: ignore[no-untyped-call]
    figure.draw(renderer)
    renderer.finalize()  # type: ignore[no-untyped-call]

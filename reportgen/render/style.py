"""House style."""

from dataclasses import dataclass, field
from pathlib import Path

from reportgen.blocks import COLOURS


@dataclass(frozen=True)
class Style:
    paper: str = "a4"
    results_colour: str = COLOURS.results
    interpretation_colour: str = COLOURS.interpretation
    banner_colour: str = COLOURS.banner
    font: str | None = None
    font_files: tuple[Path, ...] = ()
    logo: Path | None = None
    templates: Path | None = None
    files: tuple[Path, ...] = field(default=(), compare=False)

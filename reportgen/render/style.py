"""House style."""

from dataclasses import dataclass, field
from pathlib import Path


@dataclass(frozen=True)
class Style:
    paper: str = "a4"
    results_colour: str = "#14476f"
    interpretation_colour: str = "#6a3687"
    banner_colour: str = "#a3231c"
    font: str | None = None
    font_files: tuple[Path, ...] = ()
    logo: Path | None = None
    templates: Path | None = None
    files: tuple[Path, ...] = field(default=(), compare=False)

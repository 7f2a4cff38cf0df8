"""The fonts for a PDF: ours alone where they suffice, so that the bytes do not depend on the machine."""

import unicodedata
from functools import cache
from pathlib import Path
from typing import Any

import typst

from reportgen._assets import FONTS
from reportgen.errors import RunError
from reportgen.render.style import Style
from reportgen.render.templates import typst_literal

_SURELY_COVERED = set(map(chr, range(0x17F))) | set("–—−‘’“”…≤≥")


@cache
def font_set(system: bool, files: tuple[Path, ...] = ()) -> typst.Fonts:
    folders = dict.fromkeys(file.parent for file in files)
    return typst.Fonts(include_system_fonts=system, font_paths=[FONTS, *folders])


def _shows(characters: str, fonts: typst.Fonts) -> bool:
    source = f"#set document(date: datetime(year: 2000, month: 1, day: 1))\n#{typst_literal(' '.join(characters))}"
    try:
        typst.compile(source.encode(), font_paths=fonts, pdf_standards=["a-2b"])
    except typst.TypstError:
        return False
    return True


def fonts_for(text: str, files: tuple[Path, ...], *, system: bool) -> typst.Fonts:
    """Typst drops a glyph that no font has, so that case is refused here, for figures too."""
    unusual = "".join(sorted(set(text) - _SURELY_COVERED))
    for with_system in (True,) if system else (False, True):
        if not unusual or _shows(unusual, font_set(with_system, files)):
            return font_set(with_system, files)
    missing = [character for character in unusual[:300] if not _shows(character, font_set(True, files))]
    named = ", ".join(f"'{item}' (U+{ord(item):04X} {unicodedata.name(item, 'unnamed')})" for item in missing[:8])
    raise RunError(
        f"no font on this machine has {named or 'some of the characters'}; install one that does, or use --format html"
    )


def typeset(source: str, style: Style, **options: Any) -> Any:
    """The source holds its own pictures, so that nothing closed is ever put in a temporary folder."""
    fonts = fonts_for(source, style.font_files, system=bool(style.font and not style.font_files))
    return typst.compile(source.encode(), root=FONTS, font_paths=fonts, **options)  # type: ignore[type-var]

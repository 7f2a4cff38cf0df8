"""What to make, and where."""

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from reportgen._assets import NOTEBOOKS
from reportgen._kinds import ReportKind
from reportgen.errors import Problem, raise_any

DEFAULT_TIMEOUT = 120
FORMATS = ("html", "pdf", "docx", "json")
PASSWORD_VARIABLE = "REPORTGEN_PASSWORD"


def shipped_notebook(kind: ReportKind) -> Path:
    return NOTEBOOKS / f"{kind.notebook}.ipynb"


@dataclass(frozen=True)
class Options:
    out: Path = Path("reports")
    formats: tuple[str, ...] = ("html", "pdf")
    timeout: int = DEFAULT_TIMEOUT
    style: Path | None = None
    figures: bool = False


def checked_options(
    out: Path, formats: str | Iterable[str], timeout: int, style: Path | None, figures: bool = False
) -> Options:
    chosen = dict.fromkeys(
        name.strip().lower() for name in (formats.split(",") if isinstance(formats, str) else formats)
    )
    expected = f"expected any of {', '.join(FORMATS)}"
    problems = [Problem("--format", f"{expected}; found {name!r}") for name in chosen if name not in FORMATS]
    if any(path.exists() and not path.is_dir() for path in (out, *out.parents)):
        problems.append(Problem("--out", f"{out} is not a folder"))
    if timeout < 1:
        problems.append(Problem("--timeout", "expected at least 1 second"))
    raise_any(problems)
    return Options(out, tuple(name for name in chosen if name != "json"), timeout, style, figures)


@dataclass(frozen=True)
class Job:
    """One report. `inputs` are the trial file and then the data files that it reads."""

    trial_id: str
    title: str
    inputs: tuple[Path, ...]
    kind: ReportKind
    look: int | None
    closed: bool
    options: Options
    own_notebook: Path | None = None
    style_inputs: tuple[Path, ...] = ()
    """The house style's settings file, and then the files and the folder that it names."""
    held: tuple[str | None, ...] = ()
    """The cut-off of each of the trial's looks that was held: it has a decision, or a later look."""
    records: tuple[Path, ...] = ()
    """The stored results of those that were held on an earlier transfer. They are inputs too."""
    request: str | None = None
    """The key of the committee's request that it answers."""

    @property
    def trial_file(self) -> Path:
        return self.inputs[0]

    @property
    def notebook(self) -> Path:
        return self.own_notebook or shipped_notebook(self.kind)

    @property
    def place(self) -> str:
        if self.request:
            return f"look-{self.look}/{self.kind.folder}-{self.request}"
        if self.look:
            return f"look-{self.look}/{self.kind.folder}"
        return self.kind.folder if self.has_notebook else f"final-{self.kind.folder}"

    @property
    def has_notebook(self) -> bool:
        return self.kind.notebook is not None

    @property
    def trial_folder(self) -> Path:
        return self.options.out / self.trial_id

    @property
    def folder(self) -> Path:
        return self.trial_folder / self.place

    def __str__(self) -> str:
        return f"{self.trial_id}/{self.place}"

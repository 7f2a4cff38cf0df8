"""What to make, and where."""

from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from reportgen._assets import NOTEBOOKS

Kind = Literal["design", "interim", "open", "coded", "final"]

DEFAULT_TIMEOUT = 120
PASSWORD_VARIABLE = "REPORTGEN_PASSWORD"
_LOOK_FOLDERS = {"interim": "closed", "open": "open", "coded": "send"}


@dataclass(frozen=True)
class Options:
    out: Path = Path("reports")
    formats: tuple[str, ...] = ("html", "pdf")
    timeout: int = DEFAULT_TIMEOUT
    style: Path | None = None
    figures: bool = False


@dataclass(frozen=True)
class Job:
    """One report. `inputs` are the trial file and then the data files that it reads."""

    trial_id: str
    title: str
    inputs: tuple[Path, ...]
    kind: Kind
    look: int | None
    closed: bool
    options: Options
    own_notebook: Path | None = None
    style_inputs: tuple[Path, ...] = ()
    """The house style's settings file, and then the files and the folder that it names."""

    @property
    def trial_file(self) -> Path:
        return self.inputs[0]

    @property
    def notebook(self) -> Path:
        return self.own_notebook or NOTEBOOKS / f"{self.kind}.ipynb"

    @property
    def place(self) -> str:
        if self.kind in ("design", "final"):
            return self.kind
        return f"look-{self.look}/{_LOOK_FOLDERS[self.kind]}"

    @property
    def trial_folder(self) -> Path:
        return self.options.out / self.trial_id

    @property
    def folder(self) -> Path:
        return self.trial_folder / self.place

    def __str__(self) -> str:
        return f"{self.trial_id}/{self.place}"

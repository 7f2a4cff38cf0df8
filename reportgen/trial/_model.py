"""The trial file as one immutable model."""

import re
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, PrivateAttr

from reportgen.errors import InputError, Problem
from reportgen.outcomes import MEASURES
from reportgen.trial._data_spec import DataSpec, OutcomeSpec
from reportgen.trial._design_spec import DesignSpec
from reportgen.trial._fields import Count, Date, Name, Names, Number, Positive, Section, Text
from reportgen.trial._interpretation_spec import InterpretationSpec
from reportgen.trial._report_spec import ReportOptions
from reportgen.trial._yaml import Location, Source

if TYPE_CHECKING:
    MeasureName = str
else:
    MeasureName = Literal[tuple(MEASURES)]


def _folder_name(text: str) -> str:
    if not re.fullmatch(r"\w([\w .+-]{0,78}\w)?", text):
        raise ValueError(
            "the id names a folder: expected up to 80 letters and digits, with only . _ + - or spaces between them"
        )
    return text


def _known_format(value: Any) -> Any:
    if str(value) != "1":
        raise ValueError(f"this version of reportgen reads format 1, not {value!r}")
    return 1


class Identity(Section):
    id: Annotated[Name, AfterValidator(_folder_name)]
    title: Name | None = None
    control: Name = "Control"
    treatment: Name = "Treatment"
    source: Text | None = None
    authors: Names = ()
    """Of the final report."""
    registration: Name | None = None
    unblinded: bool = False
    """Until this is true, the final report is closed material."""


class Endpoint(Section):
    name: Name
    measure: MeasureName
    benefit: Literal["lower", "higher"]


class AuxiliaryLevel(Section):
    """The patients with one result of an early measurement."""

    n: Count = 0
    events: Count = 0
    pending: Count = 0


class ArmSpec(Section):
    n: Count | None = None
    """Patients with a known outcome."""
    events: Count | None = None
    pending: Count = 0
    mean: Number | None = None
    sd: Positive | None = None
    exposure: Positive | None = None
    """Total time at risk."""
    auxiliary: dict[Name, AuxiliaryLevel] = {}


class LookSpec(Section):
    estimate: Number | None = None
    se: Positive | None = None
    """On the analysis scale, which is the log for a ratio."""
    ci: tuple[Number, Number] | None = None
    """On the natural scale."""
    level: Annotated[float, Field(ge=0.5, le=0.99999)] = 0.95
    """Of `ci`."""
    size: Count | None = None
    control: ArmSpec | None = None
    treatment: ArmSpec | None = None
    cutoff: Date | None = None
    folder: Text | None = None
    """Holds this look's own data transfer."""
    decision: Literal["continue", "stop"] | None = None
    final: bool = False
    answered: dict[Name, Text] = {}
    """By a query's key, the reason why this look's input is right."""

    @property
    def _nominal_ci(self) -> tuple[float, float] | None:
        """The interval, if it can be printed as it was given."""
        return self.ci if self.level == 0.95 else None

    @property
    def _from_data(self) -> bool:
        return self.estimate is None and self.control is None and self.treatment is None


class Study(Section):
    """Everything in a trial file but its `interpretation`. Results are built from this alone."""

    format: Annotated[Literal[1], BeforeValidator(_known_format)]
    trial: Identity
    endpoint: Endpoint
    design: DesignSpec = DesignSpec()
    looks: tuple[LookSpec, ...] = ()
    data: DataSpec | None = None
    report: ReportOptions = ReportOptions()

    _source: Source = PrivateAttr(default_factory=lambda: Source("trial file"))
    _rehearsal: bool = PrivateAttr(default=False)

    @property
    def _folder(self) -> Path:
        return Path(self._source.file).parent

    @property
    def _outcome(self) -> OutcomeSpec | None:
        return self.data.outcome if self.data else None

    def _problem(self, location: Location, cause: str) -> Problem:
        return self._source.problem(location, cause)

    def _as_of(self, number: int) -> Self:
        """The file as it stood when this look was reported: no later look, and no decision on this one."""
        last = self.looks[number - 1].model_copy(update={"decision": None})
        return self.model_copy(update={"looks": (*self.looks[: number - 1], last)})

    def _interim_numbers(self) -> list[int]:
        return [number for number, look in enumerate(self.looks, 1) if not look.final]

    def _interim_number(self, asked: int | None) -> int:
        numbers = self._interim_numbers()
        if asked is None and numbers:
            return numbers[-1]
        if asked is not None and asked in numbers:
            return int(asked)
        if self.looks and asked in (None, len(self.looks)):
            cause = f"look {len(self.looks)} is the final analysis; use 'reportgen final'"
        else:
            cause = (
                f"there is no look {asked!r}; the file has {len(self.looks)}"
                if self.looks
                else "the file has no looks yet"
            )
        raise InputError(self._problem(("looks",), cause))

    @property
    def _ended(self) -> bool:
        return any(look.final or look.decision == "stop" for look in self.looks)


class Trial(Study):
    """A reportgen trial file."""

    interpretation: Annotated[InterpretationSpec, Field(default_factory=InterpretationSpec)]

    def _study(self) -> Study:
        study = Study.model_construct(**{name: getattr(self, name) for name in Study.model_fields})
        study._source = Source(self._source.file, lines=self._source.lines)
        study._rehearsal = self._rehearsal
        return study

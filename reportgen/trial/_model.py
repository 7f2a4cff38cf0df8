"""The trial file as one immutable model, with its `report` block: how the pages look, and the authors' own words."""

import re
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal, NamedTuple, Self

from pydantic import AfterValidator, BeforeValidator, Field, PrivateAttr, model_validator

from reportgen.errors import InputError, Problem
from reportgen.outcomes import MEASURES
from reportgen.trial._amendment_spec import AmendmentSpec
from reportgen.trial._data_spec import DataSpec, OutcomeSpec
from reportgen.trial._design_spec import DesignSpec, EndpointDesign, TestSpec
from reportgen.trial._filter import Filter
from reportgen.trial._look_spec import LookSpec
from reportgen.trial._schema import Date, Key, Name, Names, Positive, Section, Size, Text, without_blanks
from reportgen.trial._variant_spec import MOST_VARIANTS, VariantSpec
from reportgen.trial._yaml import Location, Source
from reportgen.trial.interpretation_spec import InterpretationSpec

Paper = Literal["a4", "letter"]
PRIMARY = "primary"
DEFINING_KEYS = ("horizon", "levels", "interval")
MOST_TREATMENTS, MOST_ENDPOINTS = 12, 50
Role = Literal["primary", "secondary", "component", "safety"]


class OpenOptions(Section):
    outcomes: bool | None = None
    """Default: only the information. true adds the pooled outcomes; false also hides information that counts events."""
    safety: bool = True
    """Show pooled adverse events and deaths."""
    dropped_arms: bool = False
    """Say which arms have been dropped or closed."""


class Paragraph(Section):
    """Plain text for the end of one section of one report. A blank line starts another paragraph."""

    section: Name
    """The section's heading, or Summary."""
    text: Text
    report: Literal["design", "closed", "open", "final"] = "final"
    look: Size | None = None
    """Required for a closed or an open report."""

    @property
    def report_kind(self) -> str:
        return "interim" if self.report == "closed" else self.report

    def is_for(self, kind: str, look: int | None) -> bool:
        return self.report_kind == kind and self.look in (None, look)


class Statements(Section):
    """What the reporting checklist asks for, and only the authors know."""

    changes: Text | None = None
    """Unplanned changes to the design or the outcomes, with reasons."""
    confidentiality: Text | None = None
    """How interim results were kept from those running the trial."""
    ending: Text | None = None
    """Why the trial ended."""
    similarity: Text | None = None
    """How alike the patients of the stages were."""
    documents: Text | None = None
    """Where the analysis plan and the charter can be read."""


class ReportOptions(Section):
    paper: Paper | None = None
    open: OpenOptions = OpenOptions()
    style: Text | None = None
    """A house style's settings file."""
    spelling: Literal["british", "american"] = "british"
    numbering: Literal["plain", "S", "e"] = "plain"
    """Of the final report: Table 1, Table S1 or eTable 1."""
    paragraphs: Annotated[tuple[Paragraph, ...], Field(max_length=200)] = ()
    statements: Statements = Statements()
    listings: bool = False
    """Also list deaths and serious events patient by patient, in a closed folder of their own."""

    def used_by(self, kind: str, look: int | None) -> Self:
        """Without what is meant for other reports, so that adding it later changes nothing in this one."""
        paragraphs = tuple(paragraph for paragraph in self.paragraphs if paragraph.is_for(kind, look))
        not_final = {"numbering": "plain", "statements": Statements()} if kind != "final" else {}
        return self.model_copy(update={"paragraphs": paragraphs, "style": None, "listings": False, **not_final})


if TYPE_CHECKING:
    MeasureName = str
else:
    MeasureName = Literal[tuple(MEASURES)]


def folder_name(text: str) -> str:
    if not re.fullmatch(r"\w([\w .+-]{0,78}\w)?", text):
        raise ValueError(
            "the id names a folder: expected up to 80 letters and digits, with only . _ + - or spaces between them"
        )
    return text


def known_format(value: Any) -> Any:
    if str(value) != "1":
        raise ValueError(f"this version of reportgen reads format 1, not {value!r}")
    return 1


class TreatmentArm(Section):
    """A name alone stands for `name`."""

    model_config = {"json_schema_extra": lambda schema: schema.update(type=["object", "string", "number"])}

    name: Name
    opened: Date | None = None
    closed: Date | None = None

    @model_validator(mode="before")
    @classmethod
    def _blank_is_absent(cls, data: Any) -> Any:
        return {"name": data} if isinstance(data, str) else without_blanks(cls, data)


class Identity(Section):
    id: Annotated[Name, AfterValidator(folder_name)]
    title: Name | None = None
    control: Name = "Control"
    treatment: Name = "Treatment"
    treatments: Annotated[dict[Key, TreatmentArm], Field(max_length=MOST_TREATMENTS)] = {}
    """In place of `treatment`: several, by key."""
    source: Text | None = None
    authors: Names = ()
    """Of the final report."""
    registration: Name | None = None
    unblinded: bool = False
    """Until this is true, the final report is closed material."""


class _Definition(Section):
    """What some measures need besides their name."""

    horizon: Positive | None = None
    """A time, in the outcome's unit."""
    levels: Annotated[Names, Field(max_length=30)] = ()
    """Of an ordinal outcome, in order."""
    interval: Literal["wald", "score"] | None = None
    """For a binary outcome in two arms. Default: Wald's, but the score interval with a margin or an empty cell."""
    as_efficacy: bool = False
    """Speak of vaccine efficacy in per cent, in place of a ratio. Values in this file stay ratios."""


class Endpoint(_Definition):
    name: Name
    measure: MeasureName
    benefit: Literal["lower", "higher"]


class FurtherEndpoint(_Definition):
    name: Name
    measure: MeasureName | None = None
    benefit: Literal["lower", "higher"] | None = None
    role: Role = "secondary"
    component_of: Key | None = None
    """For a component, its composite. Default: primary."""
    same_as: Key | None = None
    """Another endpoint, whose measure, outcome and results this one takes."""
    population: Filter = {}
    """Only the subjects with these values."""
    outcome: OutcomeSpec | None = None
    design: EndpointDesign = EndpointDesign()


class Question(NamedTuple):
    """One endpoint, for one arm against control."""

    endpoint: str = PRIMARY
    arm: str = "treatment"

    def __str__(self) -> str:
        return f"{self.endpoint}/{self.arm}"


class Study(Section):
    """Everything in a trial file but its `interpretation`. Results are built from this alone."""

    format: Annotated[Literal[1], BeforeValidator(known_format)]
    trial: Identity
    endpoint: Endpoint
    endpoints: Annotated[dict[Key, FurtherEndpoint], Field(max_length=MOST_ENDPOINTS)] = {}
    design: DesignSpec = DesignSpec()
    amendments: Annotated[tuple[AmendmentSpec, ...], Field(max_length=20)] = ()
    looks: tuple[LookSpec, ...] = ()
    analyses: Annotated[dict[Key, VariantSpec], Field(max_length=MOST_VARIANTS)] = {}
    """Other ways to analyse an endpoint, each under a key of your own."""
    data: DataSpec | None = None
    report: ReportOptions = ReportOptions()

    _source: Source = PrivateAttr(default_factory=lambda: Source("trial file"))
    _rehearsal: bool = PrivateAttr(default=False)
    # A study that was narrowed to one comparison knows which, and the study that it came from.
    _question: Question = PrivateAttr(default=Question())
    _narrowed_from: "Study | None" = PrivateAttr(default=None)

    @property
    def whole(self) -> "Study":
        return self._narrowed_from or self

    @property
    def treatment_arms(self) -> dict[str, TreatmentArm]:
        return self.trial.treatments or {"treatment": TreatmentArm(name=self.trial.treatment)}

    @property
    def is_one_comparison(self) -> bool:
        """It is one comparison as it stands."""
        has_more = self.endpoints or self.trial.treatments or self.design.multiplicity or self.design.stop_needs
        return not (has_more or any(look.endpoints for look in self.looks))

    @property
    def folder(self) -> Path:
        return Path(self._source.file).parent

    @property
    def data_needed(self) -> DataSpec | None:
        """With all that the endpoints need from the files, and the arms in the trial's order."""
        if self.data is None:
            return None
        subjects = self.data.subjects
        if subjects.arms and subjects.arms.treatments:
            ordered = {key: subjects.arms.treatments[key] for key in self.treatment_arms}
            subjects = subjects.model_copy(update={"arms": subjects.arms.model_copy(update={"treatments": ordered})})
        return self.data.model_copy(update={"subjects": subjects}).for_endpoints(
            further={key: spec.outcome for key, spec in self.endpoints.items() if spec.outcome},
            populations={key: spec.population for key, spec in self.endpoints.items() if spec.population},
            levels={key: spec.levels for key, spec in ((PRIMARY, self.endpoint), *self.endpoints.items())},
        )

    @property
    def outcome_spec(self) -> OutcomeSpec | None:
        return self.data.outcome if self.data else None

    def problem_at(self, location: Location, cause: str) -> Problem:
        return self._source.problem(location, cause)

    def as_of(self, number: int) -> Self:
        """The file as it stood when this look was reported: no later look or amendment, and no decision on this one."""
        last = self.looks[number - 1].model_copy(update={"decision": None, "recommendation": None, "dropped": ()})
        changes: dict[str, object] = {"looks": (*self.looks[: number - 1], last)}
        changes["amendments"] = tuple(each for each in self.amendments if each.after_look < number)
        arms = self.trial.treatments
        if later := [key for key, arm in arms.items() if arm.closed and last.cutoff and arm.closed > last.cutoff]:
            still_open = {key: TreatmentArm(**arms[key].model_dump(exclude={"closed"})) for key in later}
            changes["trial"] = self.trial.model_copy(update={"treatments": arms | still_open})
        return self.model_copy(update=changes)

    @property
    def amendments_in_force(self) -> tuple[AmendmentSpec, ...]:
        """At the last look; there are none before the first."""
        return tuple(each for each in self.amendments if each.after_look < len(self.looks))

    def blind_to_amendments(self) -> Self:
        """Of one made by arm, only when it was made. A size that follows on from its own would tell as much."""
        kept, hides_sizes = [], False
        for each in self.amendments_in_force:
            hides_sizes = hides_sizes or (each.is_by_arm and bool(each.design.given_keys()))
            kept.append(
                AmendmentSpec.model_construct(
                    after_look=each.after_look,
                    date=each.date,
                    knowledge=each.knowledge,
                    reason="" if each.is_by_arm else each.reason,
                    design=TestSpec() if hides_sizes else each.design,
                )
            )
        return self.model_copy(update={"amendments": tuple(kept)})

    def interim_numbers(self) -> list[int]:
        return [number for number, look in enumerate(self.looks, 1) if not look.final]

    def interim_number(self, asked: int | None) -> int:
        numbers = self.interim_numbers()
        if asked is None and numbers:
            return numbers[-1]
        if asked is not None and asked in numbers:
            return int(asked)
        if self.looks and asked in (None, len(self.looks)):
            cause = f"look {len(self.looks)} is the final analysis; use 'reportgen final'"
        elif self.looks:
            cause = f"there is no look {asked!r}; the file has {len(self.looks)}"
        else:
            cause = "the file has no looks yet"
        raise InputError(self.problem_at(("looks",), cause))

    @property
    def has_ended(self) -> bool:
        return any(look.final or look.decision == "stop" for look in self.looks)

    @property
    def question(self) -> Question:
        return self._question

    @property
    def is_rehearsal(self) -> bool:
        return self._rehearsal

    @property
    def source(self) -> Source:
        return self._source

    def read_from(self, source: Source) -> Self:
        study = self.model_copy()
        study._source = source
        return study

    def narrowed_from(self, whole: "Study", question: Question) -> Self:
        study = self.model_copy()
        study._narrowed_from, study._question = whole, question
        return study

    def as_rehearsal(self) -> Self:
        study = self.model_copy()
        study._rehearsal = True
        return study


class Trial(Study):
    """A reportgen trial file."""

    interpretation: Annotated[InterpretationSpec, Field(default_factory=InterpretationSpec)]

    def study(self) -> Study:
        """Without the interpretation, or the parsed file that holds it too."""
        study = Study.model_construct(**{name: getattr(self, name) for name in Study.model_fields})
        if self._narrowed_from:
            study = study.narrowed_from(self._narrowed_from, self._question)
        if self._rehearsal:
            study = study.as_rehearsal()
        return study.read_from(replace(self._source, data=None, undecided=[], problems=[]))

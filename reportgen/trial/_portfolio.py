"""A portfolio's file, and each of its members as the trial that it stands for."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BeforeValidator, Field, PrivateAttr

from reportgen.errors import InputError, Problem
from reportgen.outcomes import MEASURES
from reportgen.trial._data_spec import FileSpec
from reportgen.trial._design_spec import PriorSpec
from reportgen.trial._load import trial_in
from reportgen.trial._model import DEFINING_KEYS, Endpoint, Paper, Trial, folder_name, known_format
from reportgen.trial._schema import Name, Names, Number, Positive, Probability, Section, Text, as_list, validate
from reportgen.trial._yaml import Location, Source, read_yaml
from reportgen.trial.interpretation_spec import EndpointBeliefs, Level

MOST_TRIALS = 2_000

# Where each column of the table goes in the trial file that a row stands for.
_LOOK = ("looks", 0)
WORD_COLUMNS: dict[str, Location] = {
    "endpoint": ("endpoint", "name"),
    "measure": ("endpoint", "measure"),
    "benefit": ("endpoint", "benefit"),
}
_ARMS, _SUMMARY = ("treatment", "control"), ("events", "n", "mean", "sd", "exposure")
NUMBER_COLUMNS: dict[str, Location] = {
    "alternative": ("design", "alternative"),
    "lower": (*_LOOK, "ci", 0),
    "upper": (*_LOOK, "ci", 1),
    **{key: (*_LOOK, key) for key in ("estimate", "se", "level", "p")},
    **{f"{arm}_{key}": (*_LOOK, arm, key) for arm in _ARMS for key in _SUMMARY},
}


def states_values(prior: PriorSpec) -> bool:
    """Whether it has effects of its own, and so belongs to one scale and one direction."""
    return not prior.is_stock


def _file_alone(value: Any) -> Any:
    return {"file": value} if isinstance(value, str) else value


class PortfolioSpec(Section):
    id: Annotated[Name, AfterValidator(folder_name)]
    title: Name | None = None
    source: Text | None = None
    authors: Names = ()
    table: Annotated[FileSpec, BeforeValidator(_file_alone)] | None = None
    trials: Annotated[tuple[Text, ...], BeforeValidator(as_list)] = ()
    answered: dict[Name, dict[Name, Text]] = {}
    """By a row's id and then a query's key, the reason why the row is right."""


class SharedDesign(Section):
    """For every row of the table."""

    alpha: Probability | None = None
    sides: Annotated[int, Field(ge=1, le=2)] | None = None
    alternative: Number | None = None
    null_value: Number | None = None
    control_rate: Probability | None = None
    sd: Positive | None = None


class SharedBeliefs(EndpointBeliefs):
    level: Level = 0.95
    interval: Literal["equal_tailed", "highest_density"] = "equal_tailed"

    @property
    def has_stated_values(self) -> bool:
        return bool(self.equivalence or self.thresholds or any(map(states_values, (self.priors or {}).values())))


class PortfolioOptions(Section):
    paper: Paper | None = None
    style: Text | None = None
    spelling: Literal["british", "american"] = "british"
    numbering: Literal["plain", "S", "e"] = "plain"


class PortfolioFile(Section):
    format: Annotated[Literal[1], BeforeValidator(known_format)]
    portfolio: PortfolioSpec
    endpoint: Endpoint | None = None
    design: SharedDesign = SharedDesign()
    interpretation: SharedBeliefs = SharedBeliefs()
    report: PortfolioOptions = PortfolioOptions()

    _source: Source = PrivateAttr(default_factory=lambda: Source("portfolio file"))

    @property
    def path(self) -> Path:
        return Path(self._source.file)

    @property
    def folder(self) -> Path:
        return self.path.parent

    def problem_at(self, location: Location, cause: str) -> Problem:
        return self._source.problem(location, cause)

    def trial_of_row(self, table: str, number: int, row_id: str, cells: Mapping[str, str | float]) -> Trial:
        """`cells` are those that are filled, by column. Raises `InputError` with every problem of the row."""
        source = _RowSource(table, shared=self._source, row=number, cells=cells)
        if ("lower" in cells) != ("upper" in cells):
            raise InputError(source.problem(_LOOK, "give both 'lower' and 'upper', or neither"))
        if not any(name == "estimate" or name.startswith(_ARMS) for name in cells):
            cause = "there is no result; give 'estimate' with 'lower' and 'upper' or 'se', or each arm's summary"
            raise InputError(source.problem(_LOOK, cause))
        endpoint = self._endpoint_of_row(cells)
        source.data = {
            "format": 1,
            "trial": {"id": "row", "unblinded": True},
            "endpoint": endpoint,
            "design": self._design_of_row(cells, endpoint),
            "looks": [_look_of_row(cells) | {"answered": self.portfolio.answered.get(row_id, {})}],
            "interpretation": self._interpretation_for(endpoint["measure"]),
        }
        return trial_in(source)

    def under_its_priors(self, trial: Trial) -> Trial:
        """A trial file's trial, with the portfolio's interpretation in place of its own."""
        own = trial.source
        data = own.data | {"interpretation": self._interpretation_for(trial.endpoint.measure)}
        return trial_in(_TrialSource(own.file, data, own.lines, shared=self._source))

    def states_values_for(self, measure: str) -> bool:
        """Whether the file's effects mean anything for this measure. Any ratio can be 0.8, but not a difference."""
        if self.endpoint is None or measure == self.endpoint.measure or measure not in MEASURES:
            return True
        return MEASURES[measure].is_ratio and MEASURES[self.endpoint.measure].is_ratio

    def _endpoint_of_row(self, cells: Mapping[str, str | float]) -> dict[str, Any]:
        endpoint = dict(self._source.data["endpoint"])
        own = {str(place[-1]): cells[name] for name, place in WORD_COLUMNS.items() if name in cells}
        if own.get("measure", endpoint["measure"]) != endpoint["measure"]:
            endpoint = {key: value for key, value in endpoint.items() if key not in (*DEFINING_KEYS, "as_efficacy")}
        return endpoint | own

    def _design_of_row(self, cells: Mapping[str, str | float], endpoint: Mapping[str, Any]) -> dict[str, Any]:
        """An effect that was hoped for in one direction, or on one scale, is no hope in another."""
        assert self.endpoint is not None
        design = self.design.model_dump(exclude_none=True)
        if endpoint["benefit"] != self.endpoint.benefit or not self.states_values_for(endpoint["measure"]):
            design = {key: value for key, value in design.items() if key in ("alpha", "sides")}
        if "alternative" in cells:
            design["alternative"] = cells["alternative"]
        return design

    def _interpretation_for(self, measure: str) -> dict[str, Any]:
        written = dict(self._source.data.get("interpretation") or {})
        if self.states_values_for(measure):
            return written
        if priors := self.interpretation.priors:
            free = [name for name, prior in priors.items() if not states_values(prior)]
            kept = {name: prior for name, prior in written["priors"].items() if name.strip() in free}
            written["priors"] = kept or {"reference": {"family": "reference"}}
        return {key: value for key, value in written.items() if key not in ("equivalence", "thresholds")}


def _look_of_row(cells: Mapping[str, str | float]) -> dict[str, Any]:
    look: dict[str, Any] = {"final": True}
    look |= {key: cells[key] for key in ("estimate", "se", "level", "p") if key in cells}
    if "lower" in cells:
        look["ci"] = [cells["lower"], cells["upper"]]
    for arm in _ARMS:
        if summary := {key: cells[f"{arm}_{key}"] for key in _SUMMARY if f"{arm}_{key}" in cells}:
            look[arm] = summary
    return look


@dataclass(kw_only=True)
class _TrialSource(Source):
    """A trial file, whose interpretation stands in the portfolio's."""

    shared: Source

    def problem(self, location: Location, cause: str) -> Problem:
        if location[:1] == ("interpretation",):
            return self.shared.problem(location, cause)
        return super().problem(location, cause)


@dataclass(kw_only=True)
class _RowSource(Source):
    """A row of the table. What it does not say stands in the portfolio's file."""

    shared: Source
    row: int
    cells: Mapping[str, str | float] = field(default_factory=dict)

    def problem(self, location: Location, cause: str) -> Problem:
        places = WORD_COLUMNS | NUMBER_COLUMNS
        columns = [name for name in self.cells if places[name][: len(location)] == location]
        if location[:1] != ("looks",) and not (columns and len(location) > 1):
            cause = cause.replace("from design.alternative", "from the row's 'alternative' or design.alternative")
            return self.shared.problem(location, cause)
        place = f"row {self.row}"
        if columns and location != _LOOK:
            place += f", {'columns' if len(columns) > 1 else 'column'} {', '.join(columns)}"
        return Problem(self.file, cause.replace("'ci'", "'lower' with 'upper'"), place=place)


def load_portfolio_file(path: str | os.PathLike[str]) -> PortfolioFile:
    """Its table and its trial files are not opened. Raises `InputError` with every problem that was found."""
    source = read_yaml(Path(path))
    if isinstance(source.data, dict) and "trial" in source.data and "portfolio" not in source.data:
        raise InputError(source.problem(("trial",), "this is a trial file; list it in a portfolio's 'trials'"))
    file, bad = validate(PortfolioFile, source, {"format": 1, "portfolio": {"id": "unknown"}})
    if file is not None and not bad:
        spec = file.portfolio
        if not (spec.table or spec.trials):
            source.problems.append(source.problem(("portfolio",), "give a 'table', a list of 'trials', or both"))
        if spec.table and not spec.table.file:
            source.problems.append(source.problem(("portfolio", "table", "file"), "this key is required"))
        if spec.table and not file.endpoint:
            source.problems.append(source.problem(("endpoint",), "this key is required with a table"))
    if file is None or source.problems:
        raise InputError(*source.problems)
    file._source = source
    return file

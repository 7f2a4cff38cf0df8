"""Reading a trial file."""

import os
from pathlib import Path
from typing import Any

from reportgen.errors import InputError, _raise_any
from reportgen.trial._check_data import check_data
from reportgen.trial._check_design import check_design, check_error_rates
from reportgen.trial._check_interpretation import check_interpretation
from reportgen.trial._check_looks import check_looks, check_order
from reportgen.trial._check_priors import check_effect
from reportgen.trial._fields import Fault, Faults
from reportgen.trial._model import Trial
from reportgen.trial._scale import Scale
from reportgen.trial._validate import validate
from reportgen.trial._yaml import Location, read_yaml

_UNKNOWN_ENDPOINT = {"name": "(unknown endpoint)", "measure": "mean_difference", "benefit": "higher"}
_STAND_INS = {"format": 1, "trial": {"id": "unknown"}, "endpoint": _UNKNOWN_ENDPOINT}


def load_trial(path: str | os.PathLike[str]) -> Trial:
    """The validated trial. Raises `InputError` with every problem, each with its line."""
    source = read_yaml(Path(path))
    _raise_any(
        source.problem(location, "this is still marked TODO; only you can decide it") for location in source.undecided
    )
    trial, bad = validate(Trial, source, _STAND_INS)
    if trial is not None:
        trial._source = source
        for fault in _faults(trial, bad):
            if not (fault.absence and _may_hide(bad, fault.location)):
                source.problems.append(source.problem(fault.location, fault.cause))
    if trial is None or source.problems:
        raise InputError(*sorted(dict.fromkeys(source.problems), key=lambda problem: problem.line or 0))
    return trial


def trial_schema() -> dict[str, Any]:
    """The JSON Schema of a trial file, for editors."""
    return {"$schema": "https://json-schema.org/draft/2020-12/schema", **Trial.model_json_schema()}


def _may_hide(bad: list[Location], location: Location) -> bool:
    """Whether a key that failed could be the one found missing at this location."""
    return any(
        failed[:2] == location[:2]
        or failed[0] == "design"
        or failed[:2] == ("interpretation", "priors")
        or (failed[0] == "data" and location[0] == "looks")
        for failed in bad
    )


def _faults(trial: Trial, bad: list[Location]) -> Faults:
    yield from check_error_rates(trial.design)
    yield from check_order(trial.looks)
    for index, paragraph in enumerate(trial.report.paragraphs):
        if (paragraph.look is None) == (paragraph.report in ("closed", "open")):
            cause = "give 'look' for a closed or an open report, and for no other"
            yield Fault(("report", "paragraphs", index), cause, absence=True)
    if trial.endpoint.name == _UNKNOWN_ENDPOINT["name"] or ("design", "null_value") in bad:
        return
    scale = Scale.of(trial)
    if scale.measure.arms == 1 and trial.design.null_value is None:
        yield Fault(("design",), "a single arm needs 'null_value', the historical rate that it is tested against")
    elif faults := list(check_effect(trial.design.null_value, ("design", "null_value"), scale)):
        yield from faults
    else:
        yield from check_design(trial.design, scale)
    yield from check_looks(trial, scale)
    if trial.data:
        yield from check_data(trial.data, scale)
    yield from check_interpretation(trial, scale)

"""Reading a trial file."""

import os
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

from reportgen.errors import InputError, Problem, raise_any
from reportgen.trial._amendments import check_amendments, check_reestimation
from reportgen.trial._calendar import check_calendar
from reportgen.trial._check_data import check_data, check_looks, check_model, check_order
from reportgen.trial._check_design import check_design, check_error_rates, check_exact, check_levels
from reportgen.trial._check_priors import check_effect, check_interpretation
from reportgen.trial._check_reviews import check_reviews
from reportgen.trial._check_stop_accrual import check_stop_accrual
from reportgen.trial._check_whole import check_shape, check_testing
from reportgen.trial._model import DEFINING_KEYS, PRIMARY, Question, Study, Trial
from reportgen.trial._narrowing import lender_of, narrowed, questions
from reportgen.trial._scale import Scale
from reportgen.trial._schema import Fault, Faults, keys_of_kind, validate
from reportgen.trial._variants import (
    Variants,
    analyses_in,
    check_variant,
    in_the_variant,
    requests_in,
    study_of_variants,
    variant_key,
)
from reportgen.trial._yaml import Location, Source, read_yaml

_UNKNOWN_ENDPOINT = {"name": "(unknown endpoint)", "measure": "mean_difference", "benefit": "higher"}
_STAND_INS = {"format": 1, "trial": {"id": "unknown"}, "endpoint": _UNKNOWN_ENDPOINT}


def load_trial(path: str | os.PathLike[str]) -> Trial:
    """Read and check a trial file. Its data files are not opened.

    Args:
        path: The trial file, in YAML. The paths in it are relative to its folder.

    Returns:
        The trial, which cannot be changed. It has the file's blocks as attributes, with their defaults filled in.

    Raises:
        InputError: With every problem that was found, each with its line.

    Example:
        >>> trial = load_trial("params/cgd.yaml")
        >>> trial.endpoint.measure
        'hazard_ratio'
    """
    return trial_in(read_yaml(Path(path)))


def trial_in(source: Source) -> Trial:
    """Raises `InputError` with every problem that was found."""
    raise_any(
        source.problem(location, "this is still marked TODO; only you can decide it") for location in source.undecided
    )
    trial, bad = validate(Trial, source, _STAND_INS)
    if trial is not None:
        trial = trial.read_from(source)
        source.problems += _problems(trial, bad)
        if not source.problems:  # or each would repeat the faults of its endpoint
            source.problems += variant_problems(trial, analyses_in(trial) | requests_in(trial))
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
        or failed[0] in ("design", "endpoints", "trial")
        or failed[:2] == ("interpretation", "priors")
        or (failed[0] == "data" and location[0] == "looks")
        for failed in bad
    )


def _problems(trial: Trial, bad: list[Location]) -> Iterator[Problem]:
    def located(study: Trial, faults: Iterable[Fault]) -> Iterator[Problem]:
        for fault in faults:
            place = study.source.relocate(fault.location) if study.source.relocate else fault.location
            if not (fault.absence and _may_hide(bad, place)):
                yield study.problem_at(fault.location, fault.cause)

    has_endpoint = trial.endpoint.name != _UNKNOWN_ENDPOINT["name"]
    shape = list(check_shape(trial)) if has_endpoint else []
    yield from located(trial, [*_trial_faults(trial), *shape])
    if has_endpoint and not shape:
        yield from located(trial, check_testing(trial))
        if not bad:
            yield from located(
                trial, [*check_amendments(trial), *check_reestimation(trial), *check_stop_accrual(trial)]
            )
    elif not trial.is_one_comparison:
        return  # it cannot be narrowed
    for question in questions(trial):
        narrow = narrowed(trial, question)
        yield from located(narrow, _comparison_faults(narrow, bad))


def variant_problems(study: Study, variants: Variants) -> Iterator[Problem]:
    """Each is checked as an endpoint is, at the first look that is cut from the data."""
    look = next((look for look in study.looks if look.is_from_data), None)
    for place, spec in variants.items():
        if not (faults := list(check_variant(study, place, spec))):
            question = Question(variant_key(place), next(iter(study.treatment_arms)))
            own = narrowed(study_of_variants(study, {place: spec}, look), question)
            # What is wrong with the subjects' block has been said, and the variant's study has only a part of it.
            found = (each for each in _analysis_faults(own) if each.location[:2] != ("data", "subjects"))
            faults = [Fault(in_the_variant(place, each.location), each.cause) for each in found]
        yield from (study.problem_at(fault.location, fault.cause) for fault in faults)


def _trial_faults(trial: Trial) -> Faults:
    yield from check_order(trial.looks)
    yield from check_reviews(trial)
    for index, paragraph in enumerate(trial.report.paragraphs):
        if (paragraph.look is None) == (paragraph.report in ("closed", "open")):
            cause = "give 'look' for a closed or an open report, and for no other"
            yield Fault(("report", "paragraphs", index), cause, absence=True)


def _comparison_faults(trial: Trial, bad: list[Location]) -> Faults:
    if trial.question.endpoint == PRIMARY or trial.whole.endpoints[trial.question.endpoint].design.given_keys():
        yield from check_error_rates(trial.design)
    if trial.endpoint.name == _UNKNOWN_ENDPOINT["name"] or ("design", "null_value") in bad:
        return
    scale = Scale.of(trial)
    if scale.measure.arms == 1 and trial.design.null_value is None:
        yield Fault(("design",), "a single arm needs 'null_value', the historical rate that it is tested against")
    elif faults := list(check_effect(trial.design.null_value, ("design", "null_value"), scale)):
        yield from faults
    else:
        yield from check_design(
            trial.design, scale, borrows_timing=bool(lender_of(trial.whole, trial.question.endpoint))
        )
    if trial.question.endpoint == PRIMARY:
        yield from check_calendar(trial)
    yield from _analysis_faults(trial)
    yield from check_interpretation(trial, scale)


def _analysis_faults(trial: Study) -> Faults:
    scale = Scale.of(trial)
    defining = trial.endpoint.given_keys() & set(DEFINING_KEYS)
    yield from keys_of_kind(defining, ("endpoint",), f"the {scale.measure.label}", *scale.measure.endpoint_keys)
    if trial.endpoint.interval == "score" and trial.outcome_spec and trial.outcome_spec.test == "model":
        yield Fault(
            ("endpoint", "interval"), "the outcome's 'test: model' gives Wald's interval; leave one of them out"
        )
    yield from check_exact(trial, scale)
    yield from check_levels(trial)
    yield from check_looks(trial, scale)
    if trial.data and (whole := trial.whole.data_needed):
        yield from check_model(trial.data, trial.endpoint.measure)
        yield from check_data(trial.data, scale, (*whole.described_columns, *_columns_of_variants(trial.whole)))


def _columns_of_variants(study: Study) -> Iterator[str]:
    for spec in (analyses_in(study) | requests_in(study)).values():
        yield from spec.population
        yield from (*spec.outcome.strata, *spec.outcome.adjust_for) if spec.outcome else ()

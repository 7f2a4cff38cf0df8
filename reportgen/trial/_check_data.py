"""What must hold between the keys of the data block, and within and between the looks."""

import math
import re

from scipy.special import ndtri

from reportgen.outcomes import MODELS
from reportgen.trial._check_estimand import ESTIMAND_KEYS, check_estimand
from reportgen.trial._check_priors import check_effect, has_variance
from reportgen.trial._data_spec import DataSpec, FileSpec, OutcomeSpec, SubjectsSpec, flag_columns
from reportgen.trial._look_spec import ArmSpec, LookSpec
from reportgen.trial._model import Study
from reportgen.trial._plan import wants_precision
from reportgen.trial._scale import Scale
from reportgen.trial._schema import Fault, Faults, keys_of_kind
from reportgen.trial._yaml import Location

_MOST_VISITS = 30


def check_data(data: DataSpec, scale: Scale, variables: tuple[str, ...]) -> Faults:
    yield from _check_arm_columns(data, scale)
    yield from _check_subject_columns(data.subjects, variables)
    yield from _check_cuts(data.subjects)
    yield from _check_measurements(data)
    if data.outcome:
        yield from _check_outcome(data, data.outcome, scale)
        yield from _check_outcome_dates(data.outcome, data.subjects)
        yield from check_estimand(data.outcome, data.subjects, scale)


def _check_arm_columns(data: DataSpec, scale: Scale) -> Faults:
    subjects = data.subjects
    if data.randomisation:
        if subjects.arm:
            yield Fault(("data", "subjects", "arm"), "the arm comes from data.randomisation, so leave this out")
        if not (subjects.arms and (subjects.arms.control or scale.measure.arms == 1)):
            yield Fault(("data", "subjects"), "needs 'arms', with the values of data.randomisation.arm", True)
    elif scale.measure.arms == 2 and not (subjects.arm and subjects.arms and subjects.arms.control):
        yield Fault(("data", "subjects"), "needs 'arm', and 'arms' with its 'control' and 'treatment' values", True)
    if scale.measure.arms == 1 and subjects.arms and subjects.arms.control:
        yield Fault(("data", "subjects", "arms"), "a single arm has no 'control'; list other arms under 'exclude'")
    if subjects.arms:
        yield from _check_distinct(("data", "subjects", "arms"), *subjects.arms.by_arm, subjects.arms.exclude)
        _, *treatments = subjects.arms.by_arm
        if not all(treatments):
            yield Fault(
                ("data", "subjects", "arms"), "needs the values of 'treatment', or of each of 'treatments'", True
            )


def _check_subject_columns(subjects: SubjectsSpec, variables: tuple[str, ...]) -> Faults:
    private = {name.casefold() for name in (subjects.id, subjects.arm, subjects.received) if name}
    for key in ("baseline", "subgroups", "site", "disposition", "died", "death_cause"):
        for column in flag_columns(getattr(subjects, key)):
            if column.casefold() in private:
                cause = f"{column!r} would print patients' ids or arms in the open report"
                yield Fault(("data", "subjects", key), cause)
    if subjects.received and not subjects.arms:
        yield Fault(("data", "subjects", "received"), "this needs 'arms', with the values of the column", absence=True)
    if subjects.last_dose and not subjects.first_dose:
        yield Fault(("data", "subjects", "last_dose"), "this needs 'first_dose'", absence=True)
    categories = (*variables, subjects.site, subjects.disposition, subjects.death_cause)
    printed = {name.casefold() for name in categories if name}
    for column in subjects.values:
        if column.casefold() not in printed:
            cause = "no report prints this column; name it in baseline, subgroups, site, disposition or a population"
            yield Fault(("data", "subjects", "values", column), cause, absence=True)


def _check_cuts(subjects: SubjectsSpec) -> Faults:
    codes = (*subjects.categorical, *subjects.values, subjects.site, subjects.disposition, subjects.death_cause)
    for column, cuts in subjects.cuts.items():
        at = ("data", "subjects", "cuts", column)
        if column.casefold() not in {name.casefold() for name in subjects.subgroups}:
            yield Fault(at, "only a column in 'subgroups' can be cut", absence=True)
        if column.casefold() in {name.casefold() for name in codes if name}:
            yield Fault(at, "this column is declared to hold categories, and only a measurement can be cut")
        if not cuts or list(cuts) != sorted(set(cuts)):
            yield Fault(at, "expected one number or more, each above the one before")


def _check_outcome(data: DataSpec, outcome: OutcomeSpec, scale: Scale) -> Faults:
    at = ("data", "outcome")
    given = outcome.given_keys() - {*FileSpec.model_fields, "strata", "adjust_for", "test", "model", "robust"}
    given -= set(ESTIMAND_KEYS)
    needed, allowed = scale.measure.column_keys_for(given)
    if scale.measure.is_timed:
        allowed = (*allowed, "censor_at")
    yield from keys_of_kind(given, at, f"the {scale.measure.label}", needed, allowed)
    if outcome.censor_at and outcome.censor_at < (scale.measure.horizon or 0):
        yield Fault((*at, "censor_at"), "follow-up cannot end before the endpoint's horizon")
    yield from _check_visits(data, given)
    if outcome.recurrences and outcome.model is None:
        yield Fault(at, "'recurrences' goes with 'model: lwyy', for a rate ratio", absence=True)
    if "event_date" in given and not outcome.event_date:
        yield Fault((*at, "event_date"), "name at least one column of dates", absence=True)
    yield from _check_distinct(
        at, outcome.event, outcome.censored, outcome.competing, outcome.no_event, outcome.pending
    )
    if "competing" in given and not outcome.competing:
        yield Fault((*at, "competing"), "name at least one value of 'status'", absence=True)
    if scale.measure.arms == 1 and (outcome.strata or outcome.adjust_for):
        yield Fault(at, "a single arm is analysed exactly, with no 'strata' or 'adjust_for'")


def _check_outcome_dates(outcome: OutcomeSpec, subjects: SubjectsSpec) -> Faults:
    at = ("data", "outcome")
    if (outcome.end or outcome.event_date) and not (outcome.start or subjects.randomised):
        yield Fault(at, "a time from dates needs 'start', or data.subjects.randomised", absence=True)
    if outcome.auxiliary and outcome.auxiliary_after is None and (outcome.date or outcome.assessed_after is not None):
        yield Fault(
            (*at, "auxiliary"), "to cut it at a date, give 'auxiliary_after', the days until it is known", absence=True
        )
    if outcome.auxiliary_after is not None and not subjects.randomised:
        yield Fault((*at, "auxiliary_after"), "this needs data.subjects.randomised", absence=True)
    if outcome.assessed_after is not None and (outcome.date or not subjects.randomised):
        yield Fault((*at, "assessed_after"), "this goes with data.subjects.randomised, and not with 'date'", True)


def _check_visits(data: DataSpec, given: set[str]) -> Faults:
    outcome, at = data.outcome, ("data", "outcome")
    if outcome is None or "visits" not in given:
        return
    visits, days = outcome.visits, outcome.visit_days
    if not 2 <= len(visits) <= _MOST_VISITS:
        yield Fault((*at, "visits"), f"expected from 2 to {_MOST_VISITS} visits, in order", absence=True)
    numbers = [float(name) for name in visits if re.fullmatch(r"-?\d+(\.\d+)?", name)]
    if len(numbers) == len(visits) and numbers != sorted(numbers):
        yield Fault((*at, "visits"), "expected these in order, since the last is the endpoint")
    if len({name.casefold() for name in visits}) < len(visits) or len(set(numbers)) < len(numbers):
        yield Fault((*at, "visits"), "a visit is listed twice")
    if days and (len(days) != len(visits) or list(days) != sorted(set(days))):
        yield Fault((*at, "visit_days"), "expected one number for each of the 'visits', each above the one before")
    if days and not data.subjects.randomised:
        yield Fault((*at, "visit_days"), "this needs data.subjects.randomised", absence=True)
    if outcome.baseline and outcome.value and outcome.baseline.casefold() == outcome.value.casefold():
        yield Fault((*at, "baseline"), "expected a column of its own, not that of 'value'")


def check_model(data: DataSpec, measure: str) -> Faults:
    if data.outcome and data.outcome.model and (measure, data.outcome.model) not in MODELS:
        choices = " or ".join(model for name, model in MODELS if name == measure)
        cause = f"expected {choices} for {measure}" if choices else f"{measure} takes no 'model'"
        yield Fault(("data", "outcome", "model"), cause)


def _check_measurements(data: DataSpec) -> Faults:
    private = {(name or "").casefold() for name in (data.subjects.id, data.subjects.arm, data.subjects.received)}
    has_liver = False
    for name, spec in data.measurements.items():
        at = ("data", "measurements", name)
        for key in ("parameter", "label", "unit", "visit"):
            if (column := getattr(spec, key)) and column.casefold() in {*private, (spec.id or "").casefold()}:
                yield Fault((*at, key), f"{column!r} would print patients' ids or arms in the open report")
        if spec.liver is None:
            continue
        if not (spec.liver.alt or spec.liver.ast):
            yield Fault((*at, "liver"), "needs 'alt' or 'ast'", absence=True)
        if not spec.high:
            yield Fault((*at, "liver"), "this needs 'high', the column of upper limits", absence=True)
        if has_liver:
            yield Fault((*at, "liver"), "only one file may have the liver tests")
        has_liver = True
        yield from _check_distinct((*at, "liver"), *((test,) for test in spec.liver.model_dump().values() if test))


def _check_distinct(at: Location, *groups: tuple[str, ...]) -> Faults:
    values = [value for group in groups for value in {item.casefold() for item in group}]
    for value in sorted({value for value in values if values.count(value) > 1}):
        yield Fault(at, f"the value {value!r} is given two meanings")


def check_order(looks: tuple[LookSpec, ...]) -> Faults:
    latest = None
    for index, look in enumerate(looks):
        at = ("looks", index)
        if look.final and index < len(looks) - 1:
            yield Fault((*at, "final"), "only the last look can be final")
        if look.final and look.decision not in (None, "stop"):
            yield Fault((*at, "decision"), "a trial cannot continue after its final analysis")
        if index and looks[index - 1].decision == "stop" and not look.final:
            yield Fault(at, "the trial stopped at the look before, so this one needs 'final: true'", absence=True)
        if look.cutoff and latest and look.cutoff <= latest:
            yield Fault((*at, "cutoff"), f"looks are out of order: expected a date after {latest}")
        latest = look.cutoff or latest


def check_looks(study: Study, scale: Scale) -> Faults:
    earlier = None
    for index, look in enumerate(study.looks):
        at = ("looks", index)
        if look.is_from_data:
            yield from _check_cut(study, index, scale)
        elif not look.result:
            yield from _check_arms(look, at, scale)
            yield from _check_estimate(look, at, study, scale)
            yield from _check_has_size(look, at, study, scale)
        yield from _check_subgroups(look, at, study, scale)
        if look.estimate is None and (look.se or look.ci):
            yield Fault(at, "'se' and 'ci' go with an 'estimate'", absence=True)
        if look.estimate is None and look.p is not None:
            yield Fault((*at, "p"), "a published 'p' goes with an 'estimate'", absence=True)
        if look.information is not None and not wants_precision(study.design, scale):
            yield Fault((*at, "information"), "this design spends by size; record the look's 'size' instead")
        if look.ci is None and "level" in look.given_keys():
            yield Fault((*at, "level"), "this is the level of a 'ci', which is missing", absence=True)
        size = look.size if look.size is not None else _summary_size(look, scale)
        if size is not None and earlier is not None and size < earlier:
            yield Fault(
                at, f"looks are out of order: expected at least the {earlier} {scale.measure.unit} of the look before"
            )
        earlier = earlier if size is None else size
        if index and not scale.measure.accrues_with_follow_up:
            yield from _check_gains(study.looks[index - 1], look, at)


def _check_subgroups(look: LookSpec, at: Location, study: Study, scale: Scale) -> Faults:
    if look.subgroups and (look.is_from_data or look.result or scale.measure.arms == 1):
        cause = "typed subgroups go with a typed result for two arms; with patient data, use data.subjects.subgroups"
        yield Fault((*at, "subgroups"), cause, absence=True)
        return
    for factor, levels in look.subgroups.items():
        place, parts = (*at, "subgroups", factor), {name: LookSpec(**dict(given)) for name, given in levels.items()}
        if len(parts) < 2:
            yield Fault(place, "expected two levels or more, each with its result", absence=True)
        for name, part in parts.items():
            if part.is_from_data or (part.estimate is None and (part.se or part.ci or part.p)):
                yield Fault((*place, name), "give an 'estimate' with its 'se' or 'ci', or by-arm summaries", True)
            else:
                yield from _check_arms(part, (*place, name), scale)
                yield from _check_estimate(part, (*place, name), study, scale)
        whole = _summary_size(look, scale) or look.size
        if whole and sum(_summary_size(part, scale) or part.size or 0 for part in parts.values()) > whole:
            yield Fault(place, f"these levels have more {scale.measure.unit} than the look; they must not overlap")


def _check_gains(before: LookSpec, look: LookSpec, at: Location) -> Faults:
    """A few outcomes may be reclassified, which is only queried. If most would have to be, one look is wrong."""
    for old, new in ((before.control, look.control), (before.treatment, look.treatment)):
        if not (old and new and old.n and new.n) or old.events is None or new.events is None:
            continue
        free = old.n - old.events
        if free - (new.n - new.events) > max(free / 2, 4) and "counts-rose" not in look.answered:
            cause = "an arm has gained far more events than patients since the look before; correct one of the two"
            yield Fault(at, f"{cause}, or give the reason in 'answered' under counts-rose")


def _summary_size(look: LookSpec, scale: Scale) -> int | None:
    key = "events" if scale.measure.size_counts_events else "n"
    counts = [getattr(arm, key) for arm in (look.control, look.treatment) if arm]
    return sum(counts) if len(counts) == scale.measure.arms and None not in counts else None


def _check_estimate(look: LookSpec, at: Location, study: Study, scale: Scale) -> Faults:
    if look.folder:
        yield Fault((*at, "folder"), "a look with its own numbers reads no data folder")
    if look.estimate is None:
        return
    for location, value in (
        (("estimate",), look.estimate),
        *((("ci", end), (look.ci or (None, None))[end]) for end in (0, 1)),
    ):
        yield from check_effect(value, (*at, *location), scale)
    if look.se and look.ci:
        yield Fault(at, "give 'se' or 'ci', not both")
    if look.ci and not look.ci[0] < look.estimate < look.ci[1]:
        yield Fault((*at, "ci"), "expected an interval, lower end first, that contains the estimate")
    size = look.size if look.size is not None else _summary_size(look, scale)
    yield from _check_precision(look, at, size, scale)
    if size == 0:
        yield Fault(at, "an estimate needs a size above 0")
    if not look.se and not look.ci and (size is None or not has_variance(study.design, scale)):
        key = scale.measure.planning_key
        yield Fault(at, f"an estimate needs 'se', 'ci' or 'size'{f' with design.{key}' if key else ''}", absence=True)


def _check_has_size(look: LookSpec, at: Location, study: Study, scale: Scale) -> Faults:
    if look.estimate is None:
        return
    design, size = study.design, look.size if look.size is not None else _summary_size(look, scale)
    spends = design.efficacy or design.futility or (design.harm and design.harm.spends)
    by_precision = wants_precision(design, scale) and (has_variance(design, scale) or design.alternative is not None)
    if size is None and design.size and spends and not (by_precision or look.review):
        yield Fault(at, "the boundaries are set by each look's 'size', which is missing here", absence=True)


def _check_precision(look: LookSpec, at: Location, size: int | None, scale: Scale) -> Faults:
    """Catch a mistyped interval or standard error, which would otherwise become a confident wrong answer."""
    se = look.se
    if look.ci and look.estimate is not None:
        values = (look.ci[0], look.estimate, look.ci[1])
        if any(map(scale.objection, values)) or not values[0] < values[1] < values[2]:
            return
        low, middle, high = map(scale.measure.to_analysis, values)
        se = (high - low) / (2 * float(ndtri((1 + look.level) / 2)))
        if not 0.25 < (middle - low) / (high - low) < 0.75:
            yield Fault(
                (*at, "ci"), "the estimate is far from the middle of this interval; check them, or give 'se' instead"
            )
    if se and size and scale.measure.size_counts_events and se < 1.2 / math.sqrt(size):
        yield Fault(
            at,
            f"{size} events allow a standard error of about {2 / math.sqrt(size):.2g} at best, and this one is less; "
            "'size' counts events",
        )


def _check_arms(look: LookSpec, at: Location, scale: Scale) -> Faults:
    measure = scale.measure
    if measure.arms == 1:
        if look.control or look.estimate is not None or look.size not in (None, look.treatment and look.treatment.n):
            yield Fault(at, "a single arm's look takes only 'treatment', with its 'events' and 'n'")
    elif (look.control is None) != (look.treatment is None):
        yield Fault(at, "give summaries for both 'control' and 'treatment'", absence=True)
    elif look.control and look.estimate is None and not measure.summary_keys[0]:
        yield Fault(at, f"summaries do not give the {measure.label}; give an 'estimate', or patient data", absence=True)
    for name, arm in (("control", look.control), ("treatment", look.treatment)):
        if arm is not None:
            yield from _check_summary(arm, (*at, name), scale, has_estimate=look.estimate is not None)


def _check_summary(arm: ArmSpec, at: Location, scale: Scale, *, has_estimate: bool) -> Faults:
    measure = scale.measure
    required, optional = measure.summary_keys
    needed = () if has_estimate else required
    kind = f"with no 'estimate', the {measure.label}" if needed else f"the {measure.label}"
    yield from keys_of_kind(arm.given_keys(), at, kind, needed, (*required, *optional))
    if arm.auxiliary and not _auxiliary_fits(arm):
        yield Fault((*at, "auxiliary"), "these counts must fit within the arm's own events, n and pending")
    if not measure.events_recur and arm.n is not None and (arm.events or 0) > arm.n:
        yield Fault((*at, "events"), "expected no more events than patients")


def _auxiliary_fits(arm: ArmSpec) -> bool:
    levels, events = arm.auxiliary.values(), arm.events or 0
    return (
        all(level.events <= level.n for level in levels)
        and sum(level.events for level in levels) <= events
        and sum(level.n - level.events for level in levels) <= (arm.n or 0) - events
        and sum(level.pending for level in levels) <= arm.pending
    )


def _check_cut(study: Study, index: int, scale: Scale) -> Faults:
    look, at, data = study.looks[index], ("looks", index), study.data
    if data is None or data.outcome is None:
        if look.se is None and look.ci is None:
            cause = "give an 'estimate', by-arm summaries, or data.outcome to cut this look from"
            if look.size is not None and not (look.final or look.review):
                cause += "; if it was held and its result is not known, say 'result: unknown'"
            yield Fault(at, cause, absence=True)
        return
    shared = sum(other.is_from_data and other.folder == look.folder for other in study.looks) > 1
    if shared and not look.final and look.cutoff is None:
        yield Fault(at, "several looks share one data transfer, so this one needs a 'cutoff' or its own 'folder'", True)
    if look.cutoff and not look.final and look.folder is None:
        if data.subjects.randomised is None:
            yield Fault((*at, "cutoff"), "cutting the data at a date needs data.subjects.randomised", absence=True)
        outcome = data.outcome
        if not (scale.measure.is_timed or outcome.recurrences) and outcome.date is None and outcome.planned_lag is None:
            lag = "visit_days" if outcome.visit else "assessed_after"
            cause = f"cutting this outcome at a date needs data.outcome.date or data.outcome.{lag}"
            yield Fault((*at, "cutoff"), cause, absence=True)

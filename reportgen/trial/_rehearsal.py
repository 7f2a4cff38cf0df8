"""A trial file with its real arms taken out, so that a committee can see the closed report before unblinding."""

import math
import re
from itertools import accumulate, pairwise
from typing import Any, TypeVar

from reportgen.errors import InputError
from reportgen.outcomes import Measure
from reportgen.stats import Z_95
from reportgen.trial._data_spec import DataSpec, Flag, flag_columns
from reportgen.trial._filter import values_named
from reportgen.trial._look_spec import MEETING, ArmSpec, EstimateSpec, LookSpec, ResultSpec, TreatmentResult
from reportgen.trial._model import PRIMARY, Trial
from reportgen.trial._narrowing import scale_of
from reportgen.trial._scale import Scale

_CDISC_ARM = re.compile(r"trt(\d\d)?[ap]n?|(act)?arm(cd)?|tr(\d\d|t)[ap]g\d+n?")
_TOTALS = ("n", "events", "pending", "exposure", "mean", "sd")

Result = TypeVar("Result", bound=ResultSpec)


def without_arm_flags(data: DataSpec) -> DataSpec:
    subjects, events = data.subjects, data.adverse_events
    columns = {name.casefold() for name in (subjects.arm, subjects.received) if name}
    columns |= {data.randomisation.arm.casefold()} if data.randomisation else set()
    in_file = [value.casefold() for arm in (subjects.arms.by_arm if subjects.arms else ()) for value in arm]
    words = {value for value in in_file if len(value) > 2 and value not in ("yes", "true", "false")}

    def tells(flag: Flag | None) -> bool:
        names = [name.casefold() for name in flag_columns(flag)]
        values = (
            {value.casefold() for kept in flag.values() for value in values_named(kept)}
            if isinstance(flag, dict)
            else set()
        )
        return any(name in columns or _CDISC_ARM.fullmatch(name) for name in names) or bool(values & words)

    def cleared(part: object, *keys: str) -> dict[str, object]:
        return {key: None for key in keys if tells(getattr(part, key))}

    if events:
        groups = {name: flag for name, flag in events.groups.items() if not tells(flag)}
        events = events.model_copy(update=cleared(events, "related", "ended_treatment") | {"groups": groups})
    subjects = subjects.model_copy(update=cleared(subjects, "treated", "left_for_event"))
    return data.model_copy(update={"subjects": subjects, "adverse_events": events})


def rehearsed(trial: Trial) -> Trial:
    """Patients get their dummy arms as they are read; a look given by its own numbers shows no effect."""
    if Scale.of(trial).measure.arms == 1:
        cause = "a single arm's outcome is its result, so there are no dummy arms to rehearse on"
        raise InputError(trial.problem_at(("endpoint", "measure"), cause))
    names: dict[str, object] = {key: f"{getattr(trial.trial, key)} (dummy)" for key in ("control", "treatment")}
    names["treatments"] = {
        key: arm.model_copy(update={"name": f"{arm.name} (dummy)"}) for key, arm in trial.trial.treatments.items()
    }
    changes = {
        "trial": trial.trial.model_copy(update=names),
        "looks": tuple(_dummy_look(look, trial) for look in trial.looks),
        "data": _without_arms(without_arm_flags(trial.data)) if trial.data else None,
        # The authors' words on a look may already tell of its results.
        "report": trial.report.model_copy(update={"paragraphs": ()}),
    }
    return trial.model_copy(update=changes).blind_to_amendments().as_rehearsal()


def _without_arms(data: DataSpec) -> DataSpec:
    subjects = data.subjects
    where = {name: kept for name, kept in subjects.where.items() if name.casefold() != (subjects.arm or "").casefold()}
    blinded = subjects.model_copy(update={"arm": None, "received": None, "arms": None, "where": where})
    return data.model_copy(update={"subjects": blinded, "randomisation": None})


def _dummy_look(look: LookSpec, trial: Trial) -> LookSpec:
    """The arms that were dropped are not carried over, since that tells of their results."""
    endpoints = {
        key: _dummy_result(result, trial, key, final=result.final, skip=result.skip)
        for key, result in look.endpoints.items()
    }
    kept = {
        name: getattr(look, name) for name in ("cutoff", "folder", "decision", "final", "review", "result", *MEETING)
    }
    return _dummy_result(look, trial, PRIMARY, endpoints=endpoints, answered=dict.fromkeys(look.answered, ""), **kept)


def _dummy_result(result: Result, trial: Trial, endpoint: str, /, **kept: Any) -> Result:
    measure, allocation = scale_of(trial, endpoint).measure, trial.design.allocation
    values = _no_effect(result, measure)
    if result.treatment and result.control:
        values["treatment"], values["control"] = _shared([result.treatment, result.control], allocation)
    by_arm = {key: _no_effect(given, measure) for key, given in result.treatments.items()}
    summaries = {key: given for key, given in result.treatments.items() if given.given_keys() & {*_TOTALS, "counts"}}
    sharing = {key: given for key, given in summaries.items() if not given.control}
    if result.control and sharing:
        *dealt, values["control"] = _shared([*sharing.values(), result.control], allocation)
        for key, arm in zip(sharing, dealt, strict=True):
            by_arm[key] |= arm.model_dump(exclude_defaults=True)
    for key, given in summaries.items():
        if given.control:
            arm, control = _shared([given, given.control], allocation)
            by_arm[key] |= arm.model_dump(exclude_defaults=True) | {"control": control}
    values["treatments"] = {key: TreatmentResult().model_copy(update=given) for key, given in by_arm.items()}
    return type(result)().model_copy(update={key: value for key, value in (values | kept).items() if value != {}})


def _no_effect(given: EstimateSpec, measure: Measure) -> dict[str, Any]:
    values: dict[str, Any] = {"size": given.size}
    if given.estimate is not None:
        se = given.se
        if given.ci:
            se = (measure.to_analysis(given.ci[1]) - measure.to_analysis(given.ci[0])) / (2 * Z_95)
        values |= {"estimate": measure.no_effect, "se": se and float(f"{se:.2g}")}
    return {key: value for key, value in values.items() if value is not None}


def _shared(arms: list[ArmSpec], allocation: float) -> list[ArmSpec]:
    """The arms' totals, dealt out by the allocation. Control is the last."""
    if all(arm.counts for arm in arms):
        return _shared_levels(arms, allocation)
    dealt = [dict[str, float]() for _ in arms]
    for key in _TOTALS:
        values = [getattr(arm, key) for arm in arms]
        if None not in values:
            for arm, part in zip(dealt, _parts(key, values, allocation), strict=True):
                arm[key] = part
    if dealt[0].keys() >= {"events", "n"} and "exposure" not in dealt[0]:
        for arm in dealt:
            arm["events"] = min(arm["events"], arm["n"])  # rounding may give an arm an event too many
    return [ArmSpec.model_validate(arm) for arm in dealt]


def _parts(key: str, values: list[float], allocation: float) -> list[float]:
    """One figure of the arms' summaries, pooled and then shared out."""
    count, total = len(values), float(f"{sum(values):.10g}")
    if key in ("mean", "sd"):
        return [total / count] * count
    share = allocation / (1 + allocation * (count - 1))
    edges = [total * share * place for place in range(count)] + [total]
    if key != "exposure":
        edges = [math.floor(edge + 0.5) for edge in edges]
    return [end - start for start, end in pairwise(edges)]


def _shared_levels(arms: list[ArmSpec], allocation: float) -> list[ArmSpec]:
    """Running totals are shared out, so that rounding does not build up along the scale."""
    totals = [sum(level) for level in zip(*(arm.counts or () for arm in arms), strict=True)]
    hands = _shared([ArmSpec(n=arm.n, pending=arm.pending) for arm in arms], allocation)
    left, dealt = list(accumulate(totals, initial=0)), []
    for hand in hands:
        own = [math.floor(count * (hand.n or 0) / max(left[-1], 1) + 0.5) for count in left]
        left = [count - taken for count, taken in zip(left, own, strict=True)]
        dealt.append(ArmSpec(counts=tuple(high - low for low, high in pairwise(own)), pending=hand.pending))
    return dealt

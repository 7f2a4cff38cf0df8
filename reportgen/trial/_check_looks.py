"""What must hold within and between the looks."""

import math

from scipy.special import ndtri

from reportgen.trial._check_priors import check_effect, has_variance
from reportgen.trial._fields import Fault, Faults, keys_of_kind
from reportgen.trial._look_spec import ArmSpec, LookSpec
from reportgen.trial._model import Study
from reportgen.trial._plan import wants_precision
from reportgen.trial._scale import Scale
from reportgen.trial._yaml import Location


def check_order(looks: tuple[LookSpec, ...]) -> Faults:
    latest = None
    for index, look in enumerate(looks):
        at = ("looks", index)
        if look.final and index < len(looks) - 1:
            yield Fault((*at, "final"), "only the last look can be final")
        if look.final and look.decision == "continue":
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
        if look._from_data:
            yield from _check_cut(study, index, scale)
        else:
            yield from _check_arms(look, at, scale)
            yield from _check_estimate(look, at, study, scale)
        if look.estimate is None and (look.se or look.ci):
            yield Fault(at, "'se' and 'ci' go with an 'estimate'", absence=True)
        if look.information is not None and not wants_precision(study.design, scale):
            yield Fault((*at, "information"), "this design spends by size; record the look's 'size' instead")
        if look.ci is None and "level" in look._given():
            yield Fault((*at, "level"), "this is the level of a 'ci', which is missing", absence=True)
        size = look.size if look.size is not None else _summary_size(look, scale)
        if size is not None and earlier is not None and size < earlier:
            yield Fault(
                at, f"looks are out of order: expected at least the {earlier} {scale.measure.unit} of the look before"
            )
        earlier = earlier if size is None else size
        if index and not (scale.measure.size_counts_events or scale.measure.is_timed):
            yield from _check_gains(study.looks[index - 1], look, at)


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
    design = study.design
    spends = design.efficacy or design.futility or (design.harm and design.harm._spends)
    by_precision = wants_precision(design, scale) and (has_variance(design, scale) or design.alternative is not None)
    if size is None and design.size and spends and not by_precision:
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
    arms: dict[str, ArmSpec | None] = {"control": look.control, "treatment": look.treatment}
    if measure.arms == 1:
        if look.control or look.estimate is not None or look.size not in (None, look.treatment and look.treatment.n):
            yield Fault(at, "a single arm's look takes only 'treatment', with its 'events' and 'n'")
    elif (look.control is None) != (look.treatment is None):
        yield Fault(at, "give summaries for both 'control' and 'treatment'", absence=True)
    elif look.control and look.estimate is None and not measure.summary_keys[0]:
        yield Fault(at, f"summaries do not give the {measure.label}; give an 'estimate', or patient data", absence=True)
    for name, arm in arms.items():
        if arm is None:
            continue
        needed = measure.summary_keys[0] if look.estimate is None else ()
        kind = f"with no 'estimate', the {measure.label}" if needed else f"the {measure.label}"
        yield from keys_of_kind(arm._given(), (*at, name), kind, needed, sum(measure.summary_keys, ()))
        levels, events = arm.auxiliary.values(), arm.events or 0
        parts = [
            (sum(level.events for level in levels), events),
            (sum(level.n - level.events for level in levels), (arm.n or 0) - events),
            (sum(level.pending for level in levels), arm.pending),
        ]
        if levels and (any(part > whole for part, whole in parts) or any(level.events > level.n for level in levels)):
            yield Fault((*at, name, "auxiliary"), "these counts must fit within the arm's own events, n and pending")
        if not measure.events_recur and (arm.events or 0) > (math.inf if arm.n is None else arm.n):
            yield Fault((*at, name, "events"), "expected no more events than patients")


def _check_cut(study: Study, index: int, scale: Scale) -> Faults:
    look, at, data = study.looks[index], ("looks", index), study.data
    if data is None or data.outcome is None:
        if look.se is None and look.ci is None:
            yield Fault(at, "give an 'estimate', by-arm summaries, or data.outcome to cut this look from", absence=True)
        return
    shared = sum(other._from_data and other.folder == look.folder for other in study.looks) > 1
    if shared and not look.final and look.cutoff is None:
        yield Fault(at, "several looks share one data transfer, so this one needs a 'cutoff' or its own 'folder'", True)
    if look.cutoff and not look.final and look.folder is None:
        if data.subjects.randomised is None:
            yield Fault((*at, "cutoff"), "cutting the data at a date needs data.subjects.randomised", absence=True)
        outcome = data.outcome
        if not (scale.measure.is_timed or outcome.recurrences) and outcome.date is None and outcome._lag is None:
            lag = "visit_days" if outcome.visit else "assessed_after"
            cause = f"cutting this outcome at a date needs data.outcome.date or data.outcome.{lag}"
            yield Fault((*at, "cutoff"), cause, absence=True)

"""A look's figures against each other, its size, the plan and the look before."""

import math
from collections.abc import Iterator
from dataclasses import replace
from decimal import Decimal

from reportgen._query import OWN, OWN_VERDICT, Query, Reach
from reportgen.analysis._held import HeldLook
from reportgen.analysis._look import Look
from reportgen.stats.estimation import Fit
from reportgen.trial import PRIMARY, Plan, has_own_size, lender_of

REVERSED = Query(
    "estimate-reversed",
    "The estimate may have been entered the wrong way round: with the arms exchanged, it would agree with the "
    "trial's other figures.",
    "An estimate is of treatment against control. Check which arm is which.",
    gravity=3,
    withholds=OWN_VERDICT,
)
INFORMATION_AGAINST_DATA = "information-against-data"
# A 90% interval taken for a 95% one gives 0.84 of the standard error.
_LEAST_SHARE = 0.88
_FEWEST_EVENTS = 20
_REMEDY = "A look's figures are totals since the trial began. Check both looks, and which arm is which."


def figures_disagree(plan: Plan, look: Look) -> Iterator[Query]:
    yield from _direction(plan)
    yield from _spending(plan, look)
    yield from _size(plan, look)
    yield from _spread(plan, look)
    yield from _dispersion(plan, look)
    if look.spec.estimate is not None:
        crude, is_rough = _from_summaries(plan, look)
        yield from _estimate(look, crude, is_rough)
        yield from _interval(look)
        yield from _precision(plan, look, None if is_rough else crude.se)


def _direction(plan: Plan) -> Iterator[Query]:
    endpoint, measure = plan.study.endpoint, plan.scale.measure
    if (evident := measure.evident_benefit(endpoint.name)) and evident != endpoint.benefit:
        text = (
            f"A {endpoint.benefit} {measure.label} is taken to be better, which does not fit the endpoint's name. "
            "Benefit and harm may be the wrong way round."
        )
        yield Query(
            "benefit-reversed",
            text,
            f"Set the endpoint's benefit: {evident}. It is about the measure, not the event.",
            gravity=3,
            withholds=OWN_VERDICT,
        )


def _design_key(plan: Plan) -> str:
    return "design" if (key := plan.study.question.endpoint) == PRIMARY else f"endpoints.{key}.design"


def _spending(plan: Plan, look: Look) -> Iterator[Query]:
    if lender_of(plan.study.whole, plan.study.question.endpoint):
        return
    measure, by_default = plan.scale.measure, plan.spec.information is None and not plan.by_precision
    if by_default and plan.has_rule and look.is_tested and not look.spec.final and measure.waits_for_follow_up:
        text = (
            "The stopping boundaries go by the number of patients, since the planned precision is not known. Patients "
            "still short of the horizon count in full, so a boundary may be too easy to cross at this look."
        )
        at = _design_key(plan)
        remedy = f"Give {at}.{measure.planning_key} or {at}.alternative; or, if this is meant, information: size."
        yield Query("spent-by-patients", text, remedy, gravity=3, withholds=(replace(OWN, overstates=True),))


def _reach_of_size(plan: Plan, look: Look) -> tuple[Reach, ...]:
    """A size counts where it sets a boundary, or gives a typed estimate its standard error."""
    spec = look.spec
    sets_boundary = (plan.has_rule or plan.spec.harm is not None) and (look.turn > 0 or not spec.final)
    sets_boundary &= not look.is_review or plan.spec.harm is not None
    gives_precision = spec.estimate is not None and not (spec.se or spec.ci)
    return (replace(OWN, of_size=True),) if sets_boundary or gives_precision else ()


def _size(plan: Plan, look: Look) -> Iterator[Query]:
    measure, stated = plan.scale.measure, look.spec.size
    counted = measure.size(*look.arms) if look.arms else None
    if stated is not None and counted is not None:
        # A later transfer finds events that were not yet known when the look was held.
        share = 0.25 if look.spec.is_from_data else 0.1
        slack, pending = max(2, share * counted), sum(arm.pending for arm in look.arms)
        if not counted - slack <= stated <= counted + pending + slack:
            text = f"This look's size is given as {stated:,} {measure.unit}, but its data hold {counted:,}."
            if not plan.by_precision:
                text += " Any stopping boundary is set by the size given."
            yield Query(
                "size-against-data",
                text,
                "Correct this look's size, or leave it out.",
                gravity=3,
                withholds=() if plan.by_precision else _reach_of_size(plan, look),
            )
    if plan.size and look.held_size and not look.size_is_implied and look.held_size > 2 * plan.size:
        text = f"This look has more than twice the {plan.size:,} {measure.unit} planned for the whole trial."
        yield Query(
            "size-against-plan",
            text,
            f"design.size and a look's size both count {measure.unit}.",
            gravity=3,
            withholds=_reach_of_size(plan, look),
        )
    recorded, reached = look.spec.information, look.information
    if recorded is not None and reached and not 2 / 3 < recorded / reached < 3 / 2:
        text = (
            "The information recorded for this look is far from that in its data. Any stopping boundary is set by "
            "the information recorded."
        )
        remedy = "A look's information is 1 over the variance of its estimate, not a share of the plan."
        yield Query(INFORMATION_AGAINST_DATA, text, remedy, gravity=3, withholds=_reach_of_size(plan, look))
    if look.cohort and look.cohort.count and sum(arm.n or 0 for arm in look.arms) > look.cohort.count:
        text = "This look's summaries count more patients than had been randomised by the cut-off."
        yield Query(
            "size-against-patients",
            text,
            "Check each arm's n, and this look's cutoff.",
            gravity=3,
            withholds=OWN_VERDICT,
        )


def far_apart(first: float, second: float, patients: float) -> bool:
    """Two spreads, by more than a poor guess and a small sample explain."""
    return abs(math.log(first / second)) > math.log(2) + 2 / math.sqrt(patients)


def _spread(plan: Plan, look: Look) -> Iterator[Query]:
    spreads = [(arm.sd, arm.n) for arm in look.arms if arm.sd and arm.n and arm.n > 3]
    remedy = "Check the units, and that each sd is between patients: not a standard error, nor a variance."
    if plan.spec.sd and (off := [sd for sd, n in spreads if far_apart(sd, plan.spec.sd, n)]):
        text = (
            f"The outcome varies far {'less' if min(off) < plan.spec.sd else 'more'} between patients than was "
            "planned, so the result may be much more or less certain than it seems."
        )
        # Patients' data are tested by their own spread. The plan's matters to a margin, and to the alpha spent.
        spends_too_fast = plan.by_precision and plan.has_rule and not look.spec.final and min(off) < plan.spec.sd
        matters = not look.spec.is_from_data or plan.scale.no_effect or spends_too_fast
        yield Query("spread-against-plan", text, remedy, gravity=3, withholds=OWN_VERDICT if matters else ())
    elif len(spreads) == 2 and not look.spec.is_from_data:
        (first, n), (second, m) = spreads
        if far_apart(first, second, min(n, m) / 4):
            text = "The standard deviations given for the two arms are too far apart to be measures of the same thing."
            yield Query("spread-between-arms", text, remedy, gravity=3, withholds=OWN_VERDICT)


def _dispersion(plan: Plan, look: Look) -> Iterator[Query]:
    planned = plan.spec.dispersion or 1
    if planned == 1 and not plan.scale.measure.expects_dispersion:
        return
    events = [arm.events or 0 for arm in look.arms]
    if look.spec.is_from_data:
        # A size that only follows another endpoint's course promises no power.
        is_sized = plan.size and has_own_size(plan.study.whole, plan.study.question.endpoint)
        if not (is_sized and look.se and min(events, default=0) >= _FEWEST_EVENTS):
            return
        if look.se**2 > 2.5 * planned * sum(1 / count for count in events):
            text = (
                "The counts vary far more between patients than was planned. The result allows for that, but the "
                "planned number of events gives less power than is stated."
            )
            yield Query(
                "spread-against-plan", text, f"Check the counts, and {_design_key(plan)}.dispersion.", gravity=2
            )
    elif planned == 1 and look.spec.estimate is None and any(events):
        text = (
            "This look gives only each arm's total of events, so its test takes no account of events clustering in "
            "some patients, as the plan expects them to. It may overstate the evidence."
        )
        yield Query(
            "spread-ignored",
            text,
            "Give the model's estimate and se, the patients' data, or the planned 'dispersion'.",
            gravity=3,
            withholds=(replace(OWN, overstates=True),),
        )


def _from_summaries(plan: Plan, look: Look) -> tuple[Fit, bool]:
    """The result that the arms' summaries give, and whether their sizes had to stand in for their exposure."""
    measure, arms = plan.scale.measure, list(look.arms)
    needed = measure.summary_keys[0]
    is_rough = "exposure" in needed and any(arm.exposure is None for arm in arms)
    if is_rough:
        sizes = [float(arm.n) for arm in arms if arm.n]
        shares = sizes if len(sizes) == 2 else [plan.spec.allocation, 1.0]
        arms = [replace(arm, exposure=share) for arm, share in zip(arms, shares, strict=True)]
    if len(arms) < 2 or any(getattr(arm, key) is None for arm in arms for key in needed):
        return Fit(), False
    return measure.compare(arms[1], arms[0], plan.scale.analysis_null), is_rough


def _estimate(look: Look, crude: Fit, is_rough: bool) -> Iterator[Query]:
    given = look.fit.estimate
    if given is None or crude.estimate is None or not crude.se:
        return
    # Adjustment moves an estimate, but seldom by as much as its standard error.
    distance, mirrored = abs(given - crude.estimate) / crude.se, abs(given + crude.estimate) / crude.se
    opposed = given * crude.estimate < 0 and min(abs(given), abs(crude.estimate)) > crude.se
    fits_mirrored = distance > 1 and mirrored < distance / 4
    if (is_rough and opposed) or (not is_rough and fits_mirrored):
        yield REVERSED
    elif distance > 2 and not is_rough:
        text = "The estimate given is far from the one that the arms' own figures give. The report uses the one given."
        remedy = "Check the estimate, the summaries and endpoint.measure."
        yield Query("estimate-against-summaries", text, remedy, gravity=3, withholds=OWN_VERDICT)


def _unrounded(look: Look, value: float) -> tuple[float, float]:
    """What a typed number may have been, on the analysis scale. Trailing zeros are lost, so its fellows count too."""
    typed = [number for number in (look.spec.estimate, *(look.spec.ci or ())) if number is not None]
    figures = max(len(Decimal(repr(number)).normalize().as_tuple().digits) for number in typed)
    decimals = max(-int(Decimal(repr(number)).normalize().as_tuple().exponent) for number in typed)
    half = 0.5 * 10.0 ** -max(decimals, 0)
    if value:
        half = max(half, 0.5 * 10.0 ** (math.floor(math.log10(abs(value))) + 1 - max(figures, 2)))
    return look.scale.measure.to_analysis(value - half), look.scale.measure.to_analysis(value + half)


def _interval(look: Look) -> Iterator[Query]:
    if look.spec.ci is None or look.spec.estimate is None or look.se is None:
        return
    low, middle, high = (_unrounded(look, value) for value in (look.spec.ci[0], look.spec.estimate, look.spec.ci[1]))
    least, most = (middle[0] - low[1]) / (high[1] - low[1]), (middle[1] - low[0]) / (high[0] - low[0])
    # Exact and likelihood intervals lean a little, and more so with few events.
    lean = 0.08 + (0.06 * look.se if look.scale.measure.is_ratio else 0.02)
    if least > 0.5 + lean or most < 0.5 - lean:
        text = "The estimate is well off the middle of its confidence interval, so one of the three may be mistyped."
        yield Query(
            "lopsided-interval",
            text,
            "Check the estimate and ci, or give se instead.",
            gravity=3,
            withholds=OWN_VERDICT,
        )


def _precision(plan: Plan, look: Look, crude_se: float | None) -> Iterator[Query]:
    spec, measure, size = look.spec, plan.scale.measure, None if look.size_is_implied else look.size
    if look.se is None or look.fit.estimate is None or not (spec.se or spec.ci):
        return
    widest = look.se
    if spec.ci:
        width = measure.to_analysis(spec.ci[1]) - measure.to_analysis(spec.ci[0])
        widest *= (_unrounded(look, spec.ci[1])[1] - _unrounded(look, spec.ci[0])[0]) / width
    else:
        widest += 0.5 * 10.0 ** min(int(Decimal(repr(spec.se)).as_tuple().exponent), -2)
    least, most = 0.0, math.inf
    if crude_se:
        # Covariates can explain much of a measurement, but little of an event.
        least, most = crude_se * (0.4 if measure.has_units else _LEAST_SHARE), crude_se * 1.5
        most *= max(2, 1.5 * math.sqrt(plan.spec.dispersion or 1)) if measure.events_recur else 1
    elif size:
        lowest, highest = measure.variance_limits(plan.spec, look.fit.estimate)
        least, most = _LEAST_SHARE * math.sqrt(lowest / size), math.sqrt(highest / size)
    basis = f"this look's number of {measure.unit}"
    remedy = "Check se, which is of the log for a ratio, and size. If ci is not a 95% interval, give its level."
    if widest < least:
        yield Query(
            "too-precise",
            f"The result is given as more precise than {basis} allows, so it may overstate the evidence.",
            remedy,
            gravity=3,
            withholds=OWN_VERDICT,
        )
    elif look.se > most:
        yield Query(
            "too-imprecise",
            f"The result is given as far less precise than {basis} should make it.",
            remedy,
            gravity=3,
            withholds=OWN_VERDICT,
        )


def against_the_look_before(earlier: Look, look: Look) -> Iterator[Query]:
    if earlier.spec.is_from_data and look.spec.is_from_data and not isinstance(earlier, HeldLook):
        return  # Their patients are compared one by one.
    yield from _counts(earlier, look)
    yield from _result(earlier, look)


def _counts(earlier: Look, look: Look) -> Iterator[Query]:
    measure = look.scale.measure
    for old, new in zip(earlier.arms, look.arms, strict=False):
        for key, noun in (("n", "number of patients"), ("events", "number of events"), ("exposure", "time at risk")):
            before, now = getattr(old, key), getattr(new, key)
            if before is not None and now is not None and now < before:
                text = f"The {noun} in an arm has fallen since look {earlier.number}."
                yield Query("counts-fell", text, _REMEDY, gravity=3, withholds=OWN_VERDICT)
        if old.counts and new.counts and any(now < before for before, now in zip(old.counts, new.counts, strict=True)):
            text = f"The number of patients at one level in an arm has fallen since look {earlier.number}."
            yield Query("level-fell", text, _REMEDY, gravity=3, withholds=OWN_VERDICT)
        if measure.accrues_with_follow_up:
            continue
        if old.n is None or new.n is None or old.events is None or new.events is None:
            continue
        if new.events - old.events > new.n - old.n >= 0:
            text = f"Since look {earlier.number}, an arm has gained more events than patients with a known outcome."
            yield Query("counts-rose", text, _REMEDY, gravity=3, withholds=OWN_VERDICT)


def _result(earlier: Look, look: Look) -> Iterator[Query]:
    measure, before, now = look.scale.measure, earlier.fit.estimate, look.fit.estimate
    if before is None or now is None or not earlier.se or not look.se:
        return
    fewest = measure.fewest_events(*earlier.arms)
    if (fewest is not None and fewest < 5) or (earlier.size is not None and earlier.size < 20):
        return  # Too few for a standard error to be trusted.
    if earlier.size and look.size and measure.arms == 2 and not measure.spends_by_precision:
        spreads = earlier.se * math.sqrt(earlier.size), look.se * math.sqrt(look.size)
        if far_apart(*spreads, min(earlier.size, look.size)):
            text = f"The precision of the result has changed since look {earlier.number} far more than its size has."
            yield Query(
                "precision-changed", text, "Check both looks' se, ci, sd and size.", gravity=3, withholds=OWN_VERDICT
            )
            return
    # The looks share their early patients. The floor allows for rounding, and for corrections to the data.
    spread = math.sqrt(max(earlier.se**2 - look.se**2, earlier.se**2 / 4))
    moved, mirrored = abs(now - before) / spread, abs(now + before) / spread
    if measure.arms == 2 and moved > 3.5 and mirrored < 1.5:
        yield REVERSED
    elif moved > 4.5 and measure.arms == 2:
        text = f"The result has moved further since look {earlier.number} than the new data are likely to explain."
        yield Query("result-jumped", text, _REMEDY, gravity=3, withholds=OWN_VERDICT)

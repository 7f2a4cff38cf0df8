"""The sentences that the summary page and the body of the Results share."""

from collections.abc import Sequence

from reportgen.analysis import Comparison, Look, TrialAtLook
from reportgen.analysis.monitoring import CountMonitor, HarmMonitor, Reading, Split, ZMonitor
from reportgen.blocks import format as fmt
from reportgen.sections._graph_figure import alpha_text
from reportgen.sections._views import words_of
from reportgen.sections._words import Words
from reportgen.sections.design._assumptions import error_rate, sidedness
from reportgen.sections.design._boundaries import NOT_COMPUTED
from reportgen.sections.design._harm_rule import watched_arm
from reportgen.sections.results import _counts
from reportgen.sections.results._verdicts import awaiting_alpha, crossing, under_the_procedure


def apart(value: float, others: list[float | None]) -> str:
    """With enough decimals that a near miss does not look like a tie."""
    for decimals in range(2, 6):
        if all(fmt.number(value, decimals) != fmt.number(other, decimals) for other in others):
            return fmt.number(value, decimals)
    return fmt.number(value, 2)


def _on_split(each: Comparison, split: Split) -> str:
    if not split.total:
        return "There are no cases."
    needs = f"the rule is met at {split.needed:,} or more" if split.needed else "so few cases cannot meet the rule"
    return (
        f"Of {fmt.counted(split.total, 'cases')}, {split.count:,} {'is' if split.count == 1 else 'are'} with "
        f"{watched_arm(each)} (one-sided {fmt.p_clause(split.p)}); {needs}."
    )


def _on_z(each: Comparison, reading: Reading) -> str:
    words, look, z, bound = words_of(each), reading.look, reading.z, reading.bound
    assert z is not None and bound is not None
    text = f"z{' against no effect' * words.has_margin} is {apart(z, [bound])}"
    if not reading.crossed:
        return f"For harm, {text}, and the boundary is {apart(bound, [z])}."
    if look.counts and not look.scale.measure.events_recur:
        treated, control = (f"{events:,} of {patients:,}" for events, patients in look.counts)
        found = f" ({treated} patients against {control})"
    else:
        found = "" if look.centre is None else f" ({words.measure} {words.effect(look.centre)})"
    return (
        f"{words.treatment} does worse than {words.control}{found}: {text}, against a boundary of {apart(bound, [z])}."
    )


def _before(each: Comparison, harm: HarmMonitor) -> str:
    text = ""
    if looks := [str(look.number) for look in harm.crossed_earlier]:
        text = f" It was {'also ' * harm.last.crossed}crossed at look{'s' * (len(looks) > 1)} {fmt.listed(looks)}."
    if (first := harm.first_met) and first.day:
        text += (
            f" Case by case, the rule was first met on {fmt.date(first.day)}, with {first.count:,} of "
            f"{fmt.counted(first.total, 'cases')} with {watched_arm(each)}."
        )
    elif harm.cases and not harm.ever_crossed:
        text += " Nor was it met at any earlier case."
    elif harm.cases is None and harm.last.split and harm.last.split.total and not harm.ever_crossed:
        text += " The order of the cases is not known, so the rule may have been met at an earlier one."
    return text


def harm_sentence(each: Comparison) -> tuple[str, str] | None:
    """A lead and a sentence."""
    if (harm := each.harm) is None:
        return None
    last, here = harm.last, not each.kind.has_ended and each.is_current
    when = "" if here else " at the final analysis" if last.look.spec.final else f" at look {last.look.number}"
    lead = f"The harm boundary {'is' if here else 'was'} {'' if last.crossed else 'not '}crossed{when}."
    latest = f"It {'is not crossed now' if here else f'was not crossed{when}'}."
    if last.split:
        text = _on_split(each, last.split)
    elif last.z is not None and last.bound is not None:
        text = _on_z(each, last)
    else:
        lead = f"The rule for harm {'cannot' if here else 'could not'} be applied{when}."
        text = "It sets no boundary at that share of the plan."
        if each.plan.harm_design is None:
            text = "It needs the number of cases in each arm, which was not supplied."
        elif last.z is None:
            text = "The data do not allow its statistic to be computed."
        else:
            lead = f"No harm boundary {'applies at this look' if here else f'applied{when}'}."
        latest = lead
    if harm.ever_crossed and not last.crossed:
        return "The harm boundary was crossed earlier.", f"{_before(each, harm).strip()} {latest} {text}"
    return lead, text + _before(each, harm)


def test_clause(words: Words, look: Look) -> str:
    if words.has_margin or words.one_arm:
        return f"one-sided {fmt.p_clause(look.p_one_sided)} against {words.null_name} of {words.null}"
    return f"two-sided {fmt.p_clause(look.p)}"


def estimate_sentence(words: Words, look: Look) -> str:
    if look.centre is None:
        text = f"The {words.measure} is not estimable, because {look.fit.obstacle}."
        if look.interval:
            text += f" Its nominal 95% interval is {words.interval(look.interval)}."
        if look.unadjusted is not None:
            text += f" Without covariates it is {words.effect(look.unadjusted)}."
        if look.z is None:
            return text
        side = ""
        if look.z and not words.has_margin:
            side = f", in favour of {words.treatment if look.z > 0 else words.control}"
        return f"{text} The {look.fit.test} gives a nominal {test_clause(words, look)}{side}."
    tested = "" if look.z is None else f"; {test_clause(words, look)}"
    interval = f" (nominal 95% interval {words.interval(look.interval)}{tested})"
    text = f"The {words.measure} is {words.effect(look.centre)}{interval}"
    text += "." if words.one_arm else f": as estimated, {words.in_plain_words(look.centre)}."
    if look.interval_is_unadjusted:
        adjusted = words.effect_and_interval(look.estimate, look.model_interval).lower()
        text += f" Like the test, that takes no covariates; adjusted for them, it is {adjusted}."
    return text


def counts_sentence(analysis: TrialAtLook) -> str:
    words, look = words_of(analysis), analysis.now
    arms = ((words.treatment, look.treatment), (words.control, look.control))
    parts = [f"{outcome} with {name}" for name, arm in arms if arm and (outcome := words.arm_outcome(arm))]
    return f"{analysis.study.endpoint.name}: {', and '.join(parts)}. " if parts else ""


def _crossings(words: Words, crossed: Sequence[tuple[Look, str]]) -> str:
    return fmt.listed([f"the {words.boundary(kind)} boundary at look {look.number}" for look, kind in crossed])


def boundary_sentence(analysis: TrialAtLook) -> tuple[str, str] | None:
    """A few words on where the last tested look stands, and the sentence that says why. Harm comes first."""
    other, harm = _for_benefit(analysis), harm_sentence(analysis)
    if not (other and harm and analysis.harm):
        return other or harm
    if not analysis.harm.ever_crossed:
        quiet = "not crossed" in harm[0] and other[0].startswith("No boundary") and "crossed" in other[0]
        return other[0], " ".join([other[1], *harm[quiet:]])
    return harm[0], " ".join([harm[1], other[0].replace("No boundary", "No other boundary"), other[1]])


def _for_benefit(analysis: TrialAtLook) -> tuple[str, str] | None:
    if said := under_the_procedure(analysis):
        return said
    if (monitoring := analysis.monitoring) is None:
        return None
    earlier = [(look, kind) for look, kind in monitoring.crossed_earlier if crossing(analysis, look)]
    before = f" Earlier, the trial crossed {_crossings(words_of(analysis), earlier[:3])}." if earlier else ""
    if not analysis.can_be_tested:
        before = f" {awaiting_alpha(analysis)}{before}"
    elif analysis.verdict and monitoring.crossed(monitoring.last) != "harm":
        before = f" That is at the one-sided alpha of {alpha_text(analysis.verdict.alpha)} that it holds.{before}"
    if isinstance(monitoring, CountMonitor):
        return _counts.standing(analysis, monitoring, before)
    assert isinstance(monitoring, ZMonitor)
    return _standing(analysis, monitoring, before) if analysis.plan.has_rule or monitoring.last.spec.final else None


def _standing(analysis: TrialAtLook, monitoring: ZMonitor, before: str) -> tuple[str, str]:
    look, words = monitoring.last, words_of(analysis)
    crossed, here = monitoring.crossed(look), not analysis.kind.has_ended and analysis.is_current
    if look.z is None:
        return "No test is possible.", "The data do not yet allow the test statistic to be computed."
    z = f"z = {apart(look.z, [monitoring.bound(look, kind) for kind in ('efficacy', 'futility', 'harm')])}"
    if any(kind == "futility" for _, kind in monitoring.overruled):
        before += (
            " The plan counted on stopping at the futility boundary, so the chance of a false claim (the type I error) "
            "is no longer controlled."
        )
    if look.spec.final and crossed != "harm":
        passed, bound = crossed == "efficacy", monitoring.bound(look, "efficacy")
        if bound is None:
            return (
                "No error was left to spend.",
                "An earlier look had reached the planned size, so the final analysis has no boundary." + before,
            )
        outcome = f"{'shows' if passed else 'does not show'} that {words.success}"
        return (
            f"The final test is {'passed' if passed else 'not passed'}.",
            f"With {z} against a critical value of {apart(bound, [look.z])}, the trial {outcome}.{before}",
        )
    when = "" if here else f" at look {look.number}"
    if crossed:
        meaning = {"efficacy": f"the evidence is that {words.success}", "harm": f"the evidence is that {words.failure}"}
        reading = meaning.get(crossed, "the rule's condition for futility is met")
        if monitoring.bound(look, "futility") == monitoring.bound(look, "efficacy"):
            before += " This late in the trial the two boundaries meet, so any result crosses one of them."
        lead = f"The {words.boundary(crossed)} boundary {'is' if here else 'was'} crossed{when}."
        return (
            lead,
            f"With {z} against a boundary of {apart(monitoring.bound(look, crossed) or 0, [look.z])}, "
            f"{reading}.{before}",
        )
    limits = [
        f"{apart(bound, [look.z])} for {words.boundary(kind)}"
        for kind in ("efficacy", "futility", "harm")
        if (bound := monitoring.bound(look, kind)) is not None
    ]
    if not limits:
        return f"No boundary {'applies at this look' if here else f'applied{when}'}.", f"The statistic is {z}.{before}"
    return (
        f"No boundary {'is' if here else 'was'} crossed{when}.",
        f"The statistic is {z}, against {fmt.listed(limits)}.{before}",
    )


def attained_sentence(analysis: TrialAtLook) -> str:
    """For a trial with no maximum size."""
    plan, monitoring = analysis.plan, analysis.z_monitoring
    assert monitoring is not None
    text = (
        f"Over the {'analyses held' if monitoring.last.spec.final else 'looks so far'}, the chance of "
        f"{'a false claim of benefit or harm' if plan.sides == 2 else 'a false claim'} is "
        f"{error_rate(monitoring.alpha_spent[-1])} ({sidedness(plan)})"
    )
    if analysis.kind.has_ended or monitoring.last.spec.final:
        return f"{text}. The trial had no maximum size."
    return f"{text}; each further look adds to it. {NOT_COMPUTED}"


def what_stopped(look: Look) -> str:
    return "the arm was dropped" if look.spec.dropped else "the trial stopped"


def adjusted_sentence(analysis: TrialAtLook) -> str | None:
    monitoring, words = analysis.monitoring, words_of(analysis)
    if not analysis.kind.has_ended or monitoring is None:
        return None
    could_stop = analysis.plan.stops_early or (analysis.plan.is_open_ended and len(analysis.looks) > 1)
    if not could_stop or monitoring.adjusted is None:
        return None
    adjusted = monitoring.adjusted
    where = f" at look {monitoring.last.number}, where {what_stopped(monitoring.last)}" if analysis.now.overrun else ""
    text = (
        f"Allowing for the stopping rule{where}, the median-unbiased {words.measure} is "
        f"{words.effect(adjusted.median_unbiased)} "
        f"(95% interval {words.interval(adjusted.interval)}; {words.p_heading} "
        f"{fmt.p_clause(words.design_p(adjusted.p_one_sided))})."
    )
    ended, own = monitoring.last, monitoring.assumed_effects["trend"] or 0.0
    if ended.unadjusted is not None:
        nominal = words.effect(ended.unadjusted)
        text += f" Like the test, this takes no covariates; without them the nominal estimate is {nominal}."
    elif ended.estimate is not None and ended.se and abs(own - ended.estimate) > ended.se / 3:
        text += (
            f" This rests on the {ended.fit.test}, which by itself points to {words.effect(own)}; that much of any "
            "gap from the nominal estimate is not due to stopping."
        )
    if overruled := [(look, kind) for look, kind in monitoring.overruled if crossing(analysis, look)]:
        text += f" The trial went on through {_crossings(words, overruled)}, so that is left out of the adjustment."
    if not analysis.whole.is_one_comparison:
        text += " This does not allow for the other comparisons."
    return text


def change_sentence(analysis: TrialAtLook) -> str | None:
    words, now, before = words_of(analysis), analysis.now, analysis.previous
    if before is None:
        return None
    parts = []
    if now.size is not None and before.size is not None and now.size >= before.size:
        gained = round(now.size - before.size)
        parts.append(
            f"there {'is' if gained == 1 else 'are'} "
            f"{'about ' if now.size_is_implied else ''}{fmt.counted(gained, f'more {words.unit}')}"
        )
    if now.centre is not None and before.centre is not None:
        old, new = words.effect(before.centre), words.effect(now.centre)
        parts.append(f"the {words.measure} " + (f"is still {new}" if old == new else f"has moved from {old} to {new}"))
    return f"Since look {before.number}, {', and '.join(parts)}." if parts else None

"""The sentences that the summary page and the body of the Results share."""

from collections.abc import Sequence

from reportgen.analysis import Comparison, Look
from reportgen.analysis.monitoring import HarmMonitor, Monitor, Reading, Split
from reportgen.blocks import format as fmt
from reportgen.sections._graph_figure import alpha_text
from reportgen.sections._reestimation import zone_sentence
from reportgen.sections._views import words_of
from reportgen.sections._words import Words, is_unbounded
from reportgen.sections.design._assumptions import error_rate, sidedness
from reportgen.sections.design._boundaries import NOT_COMPUTED
from reportgen.sections.design._harm_rule import watched_arm
from reportgen.sections.results._rule_wording import wording_of
from reportgen.sections.results._stop_accrual import accrual_rule_sentence
from reportgen.sections.results._verdicts import awaiting_alpha, no_boundary, under_the_procedure

_BOUNDARIES = ("efficacy", "futility", "harm")
_MOST_CROSSINGS = 3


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
    statistic = "z against no effect" if words.has_margin else "z"
    text = f"{statistic} is {apart(z, [bound])}"
    if not reading.crossed:
        return f"For harm, {text}, and the boundary is {apart(bound, [z])}."
    if patients := words.patients_compared(look):
        found = f" ({patients})"
    else:
        found = "" if look.centre is None else f" ({words.measure} {words.effect(look.centre)})"
    return (
        f"{words.treatment} does worse than {words.control}{found}: {text}, against a boundary of {apart(bound, [z])}."
    )


def _is_present(each: Comparison) -> bool:
    """Whether its latest test is spoken of in the present tense."""
    return each.is_current and not each.kind.has_ended


def _harm_history(each: Comparison, harm: HarmMonitor) -> str:
    standing, text = each.standing, ""
    if looks := [str(look.number) for look in standing.harm_looks if look is not standing.latest]:
        crossed = "also crossed" if standing.harm_rule == "crossed" else "crossed"
        text = f" It was {crossed} at {'looks' if len(looks) > 1 else 'look'} {fmt.listed(looks)}."
    if (first := harm.first_met) and first.day:
        return (
            f"{text} Case by case, the rule was first met on {fmt.date(first.day)}, with {first.count:,} of "
            f"{fmt.counted(first.total, 'cases')} with {watched_arm(each)}."
        )
    if standing.meets_harm_rule:
        return text
    if harm.cases:
        return " Nor was it met at any earlier case."
    if harm.cases is None and harm.last.split and harm.last.split.total:
        return " The order of the cases is not known, so the rule may have been met at an earlier one."
    return ""


def _harm_rule_not_applied(each: Comparison, last: Reading, when: str) -> tuple[str, str]:
    lead = f"The rule for harm could not be applied{when}." if when else "The rule for harm cannot be applied."
    if each.plan.harm_design is None:
        return lead, "It needs the number of cases in each arm, which was not supplied."
    if last.z is None:
        return lead, "The data do not allow its statistic to be computed."
    lead = f"No harm boundary applied{when}." if when else "No harm boundary applies at this look."
    return lead, "It sets no boundary at that share of the plan."


def harm_sentence(each: Comparison) -> tuple[str, str] | None:
    """A lead and a sentence on the charter's own rule for harm, if it has one."""
    if (harm := each.harm) is None:
        return None
    last, rule = harm.last, each.standing.harm_rule
    is_, when = "is", ""
    if not _is_present(each) or last.look is not each.now:
        is_, when = "was", " at the final analysis" if last.look.spec.final else f" at look {last.look.number}"
    if last.split or (last.z is not None and last.bound is not None):
        lead = f"The harm boundary {is_} {'crossed' if rule == 'crossed' else 'not crossed'}{when}."
        text = _on_split(each, last.split) if last.split else _on_z(each, last)
        latest = f"It {is_} not crossed{when or ' now'}."
    else:
        lead, text = _harm_rule_not_applied(each, last, when)
        latest = lead
    if rule == "crossed_earlier":
        return "The harm boundary was crossed earlier.", f"{_harm_history(each, harm).strip()} {latest} {text}"
    return lead, text + _harm_history(each, harm)


def _test_clause(words: Words, look: Look) -> str:
    if words.has_margin or words.one_arm:
        return f"one-sided {fmt.p_clause(look.p_one_sided)} against {words.null_name} of {words.null}"
    if look.fit.fisher_p is not None and look.fit.tails:
        # The sum is not twice the tail, so by itself it can seem to contradict the interval and the verdict.
        one_sided = f"one-sided {fmt.p_clause(min(look.fit.tails))}"
        return f"two-sided {fmt.p_clause(look.printed_p)}; the test goes by the {one_sided}"
    return f"two-sided {fmt.p_clause(look.p)}"


def _with_covariates(words: Words, look: Look) -> str:
    text = "That is without covariates, as is the test that decides. Adjusted for them, it is"
    if look.estimate is None or look.model_interval is None:
        return f"{text} not estimable, because {look.fit.obstacle}."
    p = f"two-sided {fmt.p_clause(look.model_p)}"
    if words.has_margin:
        p = f"one-sided {fmt.p_clause(look.model_p_one_sided)}"
    return f"{text} {words.effect(look.estimate)} ({words.interval(look.model_interval)}; {p})."


def estimate_sentence(words: Words, look: Look) -> str:
    if look.centre is None:
        text = f"The {words.measure} is not estimable, because {look.fit.obstacle}."
        if look.centre_interval and not is_unbounded(look.centre_interval):
            text += f" Its nominal 95% interval is {words.interval(look.centre_interval)}."
        if look.z is None:
            return text
        side = ""
        if look.z and not words.has_margin:
            side = f", in favour of {words.treatment if look.z > 0 else words.control}"
        return f"{text} The {look.fit.test} gives a nominal {_test_clause(words, look)}{side}."
    tested = "" if look.z is None else f"; {_test_clause(words, look)}"
    interval = f" (nominal 95% interval {words.interval(look.centre_interval)}{tested})"
    text = f"The {words.measure} is {words.effect(look.centre)}{interval}"
    text += "." if words.one_arm else f": as estimated, {words.in_plain_words(look.centre)}."
    return f"{text} {_with_covariates(words, look)}" if look.has_two_analyses else text


def counts_sentence(each: Comparison) -> str:
    words, look = words_of(each), each.now
    arms = ((words.treatment, look.treatment), (words.control, look.control))
    parts = [f"{outcome} with {name}" for name, arm in arms if arm and (outcome := words.arm_outcome(arm))]
    lead = words.before_count if look.counts else ""
    return f"{each.study.endpoint.name}: {lead}{', and '.join(parts)}. " if parts else ""


def _crossings(words: Words, crossed: Sequence[tuple[Look, str]]) -> str:
    return fmt.listed([f"the {words.boundary(kind)} boundary at look {look.number}" for look, kind in crossed])


def boundary_sentence(each: Comparison) -> tuple[str, str] | None:
    """A few words on where the last tested look stands, and the sentence that says why. Harm comes first."""
    if each.is_withheld:
        return None
    other, harm = _for_benefit(each), harm_sentence(each)
    if other is None or harm is None:
        return other or harm
    (lead, text), (harm_lead, harm_text) = other, harm
    if each.standing.meets_harm_rule:
        return harm_lead, f"{harm_text} {lead} {text}"
    if each.standing.harm_rule == "not_crossed" and _is_between_boundaries(each):
        return lead, f"{text} {harm_text}"
    return lead, f"{text} {harm_lead} {harm_text}"


def _is_between_boundaries(each: Comparison) -> bool:
    """If so, the words that no boundary is crossed serve for its rule for harm too."""
    standing, monitor = each.standing, each.monitoring
    if monitor is None or standing.crossed or standing.is_final or under_the_procedure(each):
        return False
    return monitor.last.z is not None and any(monitor.bound(monitor.last, kind) is not None for kind in _BOUNDARIES)


def _for_benefit(each: Comparison) -> tuple[str, str] | None:
    if said := under_the_procedure(each):
        return said
    if (monitor := each.monitoring) is None:
        return None
    if (wording := wording_of(each)) and (said := wording.standing(_context(each))):
        return said
    if not (each.standing.is_monitored or each.standing.is_final):
        return None
    if (z := monitor.last.tested_z) is None:
        return "No test is possible.", "The data do not yet allow the test statistic to be computed."
    if each.standing.is_final and each.standing.crossed != "harm":
        lead, text = _final_test(each, monitor, z)
    else:
        lead, text = _interim_test(each, monitor, z)
    return lead, text + _context(each) + _cautions(each, monitor)


def _context(each: Comparison) -> str:
    """The alpha that it holds, and what it crossed before."""
    standing, text = each.standing, ""
    if standing.claim == "not_tested":
        text = f" {awaiting_alpha(each)}"
    elif each.verdict and standing.crossed != "harm":
        text = f" That is at the one-sided alpha of {alpha_text(each.verdict.alpha)} that it holds."
    if earlier := standing.crossed_earlier[:_MOST_CROSSINGS]:
        text += f" Earlier, the trial crossed {_crossings(words_of(each), earlier)}."
    return text


def _cautions(each: Comparison, monitor: Monitor) -> str:
    text, look = "", monitor.last
    if look.weighted:
        text += (
            " The weighted test decides, since the size was changed with knowledge of the arms; the usual z is "
            f"{fmt.number(look.z, 2)}."
        )
    if zone := zone_sentence(each):
        text += f" {zone}"
    if accrual := accrual_rule_sentence(each):
        text += f" {accrual}"
    if any(kind == "futility" for _, kind in monitor.overruled):
        text += (
            " The plan counted on stopping at the futility boundary, so the chance of a false claim (the type I error) "
            "is no longer controlled."
        )
    bounds = _z_bounds(monitor)
    meet = "efficacy" in bounds and bounds["efficacy"] == bounds.get("futility")
    if meet and each.standing.crossed and not look.spec.final:
        text += " This late in the trial the two boundaries meet, so any result crosses one of them."
    return text


def _statistic(monitor: Monitor) -> str:
    return "a weighted z" if monitor.last.weighted else "z"


def _z_bounds(monitor: Monitor) -> dict[str, float]:
    """Those that apply at its latest test."""
    return {kind: bound for kind in _BOUNDARIES if (bound := monitor.z_bound(monitor.last, kind)) is not None}


def _final_test(each: Comparison, monitor: Monitor, z: float) -> tuple[str, str]:
    bounds = _z_bounds(monitor)
    if "efficacy" not in bounds:
        text = "An earlier look had reached the planned size, so the final analysis has no boundary."
        return "No error was left to spend.", text
    statistic = f"{_statistic(monitor)} = {apart(z, list(bounds.values()))}"
    against = f"With {statistic} against a critical value of {apart(bounds['efficacy'], [z])}"
    if each.standing.claim == "shown":
        return "The final test is passed.", f"{against}, the trial shows that {words_of(each).success}."
    return "The final test is not passed.", f"{against}, the trial does not show that {words_of(each).success}."


def _interim_test(each: Comparison, monitor: Monitor, z: float) -> tuple[str, str]:
    words, bounds = words_of(each), _z_bounds(monitor)
    statistic = f"{_statistic(monitor)} = {apart(z, list(bounds.values()))}"
    is_, when = ("is", "") if _is_present(each) else ("was", f" at look {monitor.last.number}")
    if crossed := each.standing.crossed:
        meaning = {
            "efficacy": f"the evidence is that {words.success}",
            "futility": "the rule's condition for futility is met",
            "harm": f"the evidence is that {words.failure}",
        }
        return (
            f"The {words.boundary(crossed)} boundary {is_} crossed{when}.",
            f"With {statistic} against a boundary of {apart(bounds.get(crossed, 0), [z])}, {meaning[crossed]}.",
        )
    if not bounds:
        lead = f"{no_boundary(each)} applied{when}." if when else f"{no_boundary(each)} applies at this look."
        return lead, f"The statistic is {statistic}."
    limits = [f"{apart(bound, [z])} for {words.boundary(kind)}" for kind, bound in bounds.items()]
    return f"{no_boundary(each)} {is_} crossed{when}.", f"The statistic is {statistic}, against {fmt.listed(limits)}."


def attained_sentence(each: Comparison) -> str:
    """For a trial with no maximum size."""
    plan, monitoring = each.plan, each.monitoring
    assert monitoring is not None
    text = (
        f"Over the {'analyses held' if monitoring.last.spec.final else 'looks so far'}, the chance of "
        f"{'a false claim of benefit or harm' if plan.sides == 2 else 'a false claim'} is "
        f"{error_rate(monitoring.alpha_attained)} ({sidedness(plan)})"
    )
    if each.kind.has_ended or monitoring.last.spec.final:
        return f"{text}. The trial had no maximum size."
    return f"{text}; each further look adds to it. {NOT_COMPUTED}"


def what_stopped(look: Look) -> str:
    return "the arm was dropped" if look.spec.dropped else "the trial stopped"


def adjusted_sentence(each: Comparison) -> str | None:
    """The estimate that allows for the stopping rule, once a trial that could have stopped early has ended."""
    monitoring, words = each.monitoring, words_of(each)
    if not each.kind.has_ended or monitoring is None or each.is_withheld:
        return None
    could_stop = each.plan.stops_early or (each.plan.is_open_ended and len(each.looks) > 1)
    if not could_stop or (adjusted := monitoring.adjusted) is None:
        return None
    where = f" at look {monitoring.last.number}, where {what_stopped(monitoring.last)}" if each.now.overrun else ""
    interval = words.interval(adjusted.interval)
    p = f"{words.p_heading} {fmt.p_clause(words.design_p(adjusted.p_one_sided))}"
    text = f"Allowing for the stopping rule{where}, "
    if adjusted.median_unbiased is None:
        text += f"the {words.measure} has no estimate (95% interval {interval}; {p})."
    else:
        estimate = words.effect(adjusted.median_unbiased)
        text += f"the median-unbiased {words.measure} is {estimate} (95% interval {interval}; {p})."
    ended, own = monitoring.last, monitoring.assumed_effects["trend"] or 0.0
    if ended.has_two_analyses:
        text += " Like the test, this takes no covariates."
    elif ended.estimate is not None and ended.se and abs(own - ended.estimate) > ended.se / 3:
        text += (
            f" This rests on the {ended.fit.test}, which by itself points to {words.effect(own)}; that much of any "
            "gap from the nominal estimate is not due to stopping."
        )
    if overruled := [(look, kind) for look, kind in monitoring.overruled if each.standing.crossed_at(look)]:
        text += f" The trial went on through {_crossings(words, overruled)}, so that is left out of the adjustment."
    if not each.whole.is_one_comparison:
        text += " This does not allow for the other comparisons."
    return text


def what_changed(each: Comparison) -> str:
    """Since its previous look: the size gained, and how the estimate moved."""
    words, now, before = words_of(each), each.now, each.previous
    if before is None or now.is_unknown:
        return ""
    parts = []
    if now.size is not None and before.size is not None and now.size >= before.size:
        gained = round(now.size - before.size)
        about = "about " if now.size_is_implied else ""
        parts.append(f"there {'is' if gained == 1 else 'are'} {about}{fmt.counted(gained, f'more {words.unit}')}")
    if now.centre is not None and before.centre is not None:
        old, new = words.effect(before.centre), words.effect(now.centre)
        move = f"is still {new}" if old == new else f"has moved from {old} to {new}"
        parts.append(f"the {words.measure} {move}")
    return f"{fmt.capitalised(', and '.join(parts))}." if parts else ""

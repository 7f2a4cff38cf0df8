"""Where a comparison stands against its rule for harm, in words."""

from reportgen.analysis._comparison import Comparison
from reportgen.analysis._harm import HarmMonitor, Reading, Split
from reportgen.blocks import _format as fmt
from reportgen.sections._views import words_of
from reportgen.sections.design._harm import watched_arm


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

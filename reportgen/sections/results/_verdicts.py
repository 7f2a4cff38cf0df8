"""What may be said of one comparison among several: only the charter's procedure lets it make a claim."""

from reportgen.analysis import Comparison, Look
from reportgen.blocks import format as fmt
from reportgen.sections._graph_figure import alpha_text
from reportgen.sections._views import words_of
from reportgen.trial import family_alpha, hypothesis


def has_procedure(each: Comparison) -> bool:
    return not each.kind.is_coded and each.whole.design.multiplicity is not None


def is_outside(each: Comparison) -> bool:
    """The charter has a procedure, and this is not in it."""
    return has_procedure(each) and each.verdict is None


def is_watched(each: Comparison) -> bool:
    return _is_tested(each) or each.plan.spec.harm is not None


def _is_tested(each: Comparison) -> bool:
    """It is primary, or the charter tests it for benefit. A rule that it merely inherits does not count."""
    whole = each.whole
    if each.verdict or each.role == "primary":
        return True
    own = whole.endpoints[each.question.endpoint].design.given_keys() & {"efficacy", "futility"}
    return bool(own) or each.question in [hypothesis(whole, name) for name in whole.design.stop_needs]


def is_nominal(each: Comparison) -> bool:
    return is_outside(each) or not _is_tested(each)


def is_over(each: Comparison) -> bool:
    """It will not be tested again."""
    return each.kind.has_ended or any(look.spec.final or look.spec.dropped for look in each.looks)


def may_claim(each: Comparison) -> bool:
    return each.verdict.rejected if each.verdict else not is_nominal(each)


def crossing(each: Comparison, look: Look) -> str | None:
    """The boundary crossed, but never that for efficacy where nothing may be claimed."""
    kind = each.monitoring.crossed(look) if each.monitoring else None
    return None if kind == "efficacy" and not may_claim(each) else kind


def crosses_harm_rule(each: Comparison, look: Look) -> bool:
    return bool(each.harm and (reading := each.harm.at(look)) and reading.crossed)


def _harm_status(each: Comparison) -> str | None:
    if (harm := each.harm) is None:
        return None
    if harm.ever_crossed:
        return "harm boundary crossed" + " earlier" * (not harm.last.crossed)
    applied = harm.last.split or None not in (harm.last.z, harm.last.bound)
    text = "harm boundary not crossed" if applied else "rule for harm not applied"
    return text + "; nominally worse than control" * looks_significant(each, for_harm=True)


def looks_significant(each: Comparison, *, for_harm: bool = False) -> bool:
    """As it would be read if it were the trial's only test. A margin has no side for harm."""
    p = each.now.p_one_sided
    if p is None or (for_harm and words_of(each).has_margin):
        return False
    return (1 - p if for_harm else p) <= family_alpha(each.whole)


def deciding_look(each: Comparison) -> Look | None:
    """The look whose data reject the hypothesis. The alpha to do so may have come later."""
    if each.verdict is None or each.verdict.rejected_at is None:
        return None
    by_then = [look for look in each.tested_looks if look.number <= each.verdict.rejected_at]
    return next((look for look in by_then if crossing(each, look) == "efficacy"), by_then[-1])


def aim(each: Comparison) -> str:
    words = words_of(each)
    return (
        "Non-inferiority" if words.non_inferiority else "Benefit beyond the margin" if words.has_margin else "Benefit"
    )


def is_shown(each: Comparison) -> bool:
    """Its aim is claimed: by the charter's procedure if there is one, and otherwise by its final test."""
    if each.kind.is_coded or not each.tested_looks:
        return False
    if each.verdict:
        return each.verdict.rejected
    last = each.tested_looks[-1]
    if is_nominal(each) or not last.spec.final:
        return False
    if each.monitoring:
        return crossing(each, last) == "efficacy"
    level = each.plan.alpha / each.plan.sides
    return not each.plan.has_rule and last.p_one_sided is not None and last.p_one_sided <= level


def status(each: Comparison) -> str:
    """A few words for a table."""
    if not each.tested_looks:
        return "Not analysed" if each.kind.has_ended else "Not analysed yet"
    if each.kind.is_coded:
        return "Nominal"
    if (harm := _harm_status(each)) is None:
        return _status(each)
    if not _is_tested(each):
        return fmt.capitalised(harm)
    other = _status(each)
    if other in ("No boundary crossed", "No boundary was set"):
        return other if other.endswith("crossed") and harm.endswith("not crossed") else fmt.capitalised(harm)
    if each.harm and each.harm.ever_crossed:
        return f"{fmt.capitalised(harm)}; {other[0].lower()}{other[1:]}"
    return f"{other}; {harm}"


def _status(each: Comparison) -> str:
    verdict, last = each.verdict, each.tested_looks[-1]
    crossed = crossing(each, last) if is_watched(each) else None
    adverse = None
    if crossed == "harm" or (crossed == "futility" and not last.spec.final):
        adverse = f"{words_of(each).boundary(crossed)} boundary crossed"
    elif looks_significant(each, for_harm=True) and each.harm is None:
        adverse = "nominally worse than control"
    if verdict and verdict.rejected:
        when = "" if verdict.rejected_at == each.look_number else f" at look {verdict.rejected_at}"
        if (deciding := deciding_look(each)) and deciding.number != verdict.rejected_at:
            when = f" on the data of look {deciding.number}"
        text = f"{aim(each)} shown{when}"
    elif verdict and not each.can_be_tested:
        text = f"Not tested: it holds {'too little' if verdict.alpha else 'no'} alpha"
    elif is_nominal(each):
        return fmt.capitalised(adverse or "nominal only")
    elif crossed == "efficacy":
        text = (
            f"{aim(each)} shown" if last.spec.final else fmt.capitalised(f"{words_of(each).efficacy} boundary crossed")
        )
    elif verdict or (each.monitoring and last.spec.final):
        text = f"{aim(each)} not shown{'' if is_over(each) else ' so far'}"
    elif each.monitoring and each.plan.has_rule:
        return fmt.capitalised(adverse or "no boundary crossed")
    elif last.spec.final and not each.plan.has_rule and last.p_one_sided is not None:
        text = f"{aim(each)} {'shown' if is_shown(each) else 'not shown'}"
    else:
        return fmt.capitalised(adverse or "no boundary was set")
    return f"{text}; {adverse}" if adverse else text


def awaiting_alpha(each: Comparison) -> str:
    when = "was never" if each.kind.has_ended else "is not yet"
    if each.verdict and each.verdict.alpha:
        held = alpha_text(each.verdict.alpha)
        return (
            f"This hypothesis holds an alpha of {held}, less than its interim looks would spend, so it {when} tested."
        )
    return f"This hypothesis holds no alpha until another is rejected, so it {when} tested."


def under_the_procedure(each: Comparison) -> tuple[str, str] | None:
    """A lead and a sentence, where the comparison's latest boundary would not tell the whole truth."""
    verdict, words, monitoring = each.verdict, words_of(each), each.monitoring
    if not each.tested_looks or each.kind.is_coded:
        return None
    last = each.tested_looks[-1]
    crossed = monitoring.crossed(last) if monitoring else None
    if verdict is None:
        if not is_nominal(each) or crossed == "harm" or (crossed == "futility" and not last.spec.final):
            return None
        return "Nominal only.", "The charter's testing does not cover this comparison, so it supports no claim."
    if not each.can_be_tested:
        return None if crossed else ("Not tested.", f"{awaiting_alpha(each)} Its figures are nominal.")
    held = f"a one-sided alpha of {alpha_text(verdict.alpha)}"
    if (deciding := deciding_look(each)) and (deciding is not last or crossed != "efficacy"):
        now = f" At its latest analysis the {words.boundary(crossed)} boundary is crossed." if crossed else ""
        data = f"the data of look {deciding.number}" if each.look_number > 1 else "the data"
        return f"{aim(each)} is shown.", f"At {held}, {data} show that {words.success}.{now}"
    if not verdict.rejected and (crossed == "efficacy" or (monitoring is None and last.spec.final)):
        return f"{aim(each)} is not shown.", f"At {held}, the trial does not show that {words.success}."
    return None

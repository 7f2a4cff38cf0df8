"""What the size assumes of each arm, and what it allows for loss and non-adherence, in sentences."""

from reportgen.analysis import PlannedComparison
from reportgen.blocks import format as fmt
from reportgen.sections._views import words_of
from reportgen.sections._words import Words
from reportgen.trial import DesignSpec, assumed_rates, assumed_shares


def per_cent(share: float) -> str:
    return f"{four_figures(100 * share)}%"


def four_figures(value: float) -> str:
    return fmt.as_given(float(f"{value:.4g}"))


def planned_alternative(each: PlannedComparison) -> str:
    """The effect that the power is for: as the file gives it, or rounded if it was worked out."""
    plan, words = each.plan, words_of(each)
    return words.effect(plan.alternative) if plan.is_diluted else words.given(plan.spec.alternative or 0)


def _in_each_arm(words: Words, control: str, treatment: str) -> str:
    return f"{control} with {words.control} and {treatment} with {words.treatment}"


def _points(one: float, other: float) -> str:
    gap = four_figures(round(100 * abs(one - other), 9))
    return "no difference" if gap == "0" else f"a difference of {gap} percentage point{'' if gap == '1' else 's'}"


def _two_shares(words: Words, control: float, treatment: float) -> str:
    return f"{_in_each_arm(words, per_cent(control), per_cent(treatment))}, {_points(control, treatment)}"


def arms_assumed(words: Words, spec: DesignSpec) -> str | None:
    """As in: a rate of 25% with X and 17.5% with Y, a difference of 7.5 percentage points."""
    measure, effect = words.scale.measure, spec.alternative
    if effect is None:
        return None
    if words.one_arm:
        null = words.scale.null_value
        return f"a rate of {per_cent(effect)} against the historical {per_cent(null)}, {_points(effect, null)}"
    if rates := assumed_rates(spec, measure):
        if measure.events_recur:
            in_arms = _in_each_arm(words, f"{four_figures(rates[0])} events a patient", four_figures(rates[1]))
            return f"{in_arms}, a difference of {four_figures(abs(rates[1] - rates[0]))}"
        if words.horizon_name and not measure.size_counts_events:
            return f"a share free of the event at {words.horizon_name} of {_two_shares(words, *rates)}"
        return f"a rate of {_two_shares(words, *rates)}"
    if shares := assumed_shares(spec):
        # The cut that comes nearest to halving the controls.
        cut = min(range(1, len(shares[0])), key=lambda at: abs(shares[0][at:].sum() - 0.5))
        later = _two_shares(words, *(float(arm[cut:].sum()) for arm in shares))
        return f"a share at “{measure.levels[cut]}” or a later level of {later}"
    if spec.sd:
        gap = f"a {words.measure_in_full} of {four_figures(effect)} ({words.treatment} less {words.control})"
        return f"{gap}, with a standard deviation of {four_figures(spec.sd)}"
    if calendar := spec.calendar:
        control, treatment = calendar.control_median, calendar.control_median / effect
        medians = _in_each_arm(words, f"{four_figures(control)} months", fmt.number(treatment, 1))
        return f"a median time to the event of {medians}, a difference of {fmt.number(abs(treatment - control), 1)}"
    return None


def assumed_sentence(each: PlannedComparison) -> str | None:
    arms = arms_assumed(words_of(each), each.plan.stated)
    return arms and f"The plan assumes {arms}."


def who_adheres(each: PlannedComparison) -> str | None:
    adherence, words = each.plan.stated.adherence, words_of(each)
    if adherence is None or adherence.is_full:
        return None
    return (
        f"{per_cent(adherence.control)} of those given {words.control} and {per_cent(adherence.treatment)} of those "
        f"given {words.treatment} take it, and the rest fare as the other arm does"
    )


def adherence_sentence(each: PlannedComparison) -> str | None:
    plan, words = each.plan, words_of(each)
    if (who := who_adheres(each)) is None or plan.spec.alternative is None:
        return None
    if not plan.is_diluted:
        return f"It assumes that {who}. That could only ease the test against the margin, so it is not counted."
    rates = assumed_rates(plan.spec, plan.scale.measure) if plan.spec.control_rate else None
    diluted = words.given(float(f"{plan.spec.alternative:.4g}"))  # enough figures to repeat the sum
    in_arms = f" ({per_cent(rates[0])} against {per_cent(rates[1])})" if rates else ""
    return (
        f"It assumes that {who}. Between the arms as randomised, that takes the {words.measure} from "
        f"{words.given(plan.stated.alternative or 0)} to {diluted}{in_arms}, "
        "and the power is for that effect."
    )


def margin_warning(each: PlannedComparison) -> str | None:
    if (chance := each.plan.false_claim_if_diluted) is None:
        return None
    words = words_of(each)
    return (
        f"Non-adherence makes the arms look alike. If {words.treatment}, when taken, were worse by just the margin, an "
        f"analysis of the arms as randomised would still find it non-inferior with a chance of {fmt.percent(chance)}. "
        "The claim should also hold in an analysis that allows for adherence."
    )

"""An effect in absolute terms: a risk, a rate or a mean in each arm, and the difference."""

import math
import re
from dataclasses import replace

from reportgen.analysis import Look
from reportgen.blocks import format as fmt
from reportgen.outcomes import DAYS_IN
from reportgen.sections._words import Stated, Words
from reportgen.stats.estimation import Absolute

POINTS = "percentage points"
_NAMED_FOR_ABSENCE = re.compile(r"\b(survival|alive|free|freedom)\b", re.IGNORECASE)


def in_points(effect: Absolute, noun: str = "risk") -> Stated:
    """With decimals enough for a rare event."""
    width = effect.interval[1] - effect.interval[0] if effect.interval else 1
    places = 2 if width < 0.005 else 1
    level_places = places if width < 0.05 or (effect.control or 0) < 0.0995 else 0
    return Stated(effect, noun, POINTS, POINTS, 100, places, lambda risk: fmt.share(risk, 1, level_places))


def time_name(words: Words, moment: float) -> str:
    if moment == words.scale.measure.horizon:
        return words.horizon_name
    days = moment * DAYS_IN[words.time_unit]
    for unit in ("years", "months"):
        if abs((count := days / DAYS_IN[unit]) - round(count)) < 1e-6 and count > 0.5:
            return fmt.counted(count, unit)
    if moment == 1:
        return f"1 {words.time_unit.removesuffix('s')}"
    if moment != round(moment) and abs(days - round(days)) < 1e-6:
        return fmt.counted(round(days), "days")
    return f"{fmt.as_given(float(f'{moment:.4g}') if moment < 1000 else round(moment))} {words.time_unit}"


def _of_rates(words: Words, look: Look, effect: Absolute) -> Stated:
    factor, time = (365.25 / DAYS_IN[words.time_unit], "patient-years") if look.sample else (1, "units of exposure")
    if look.control and look.control.exposure is None:  # it is the same for all
        factor, time = 1, "patients"
    highest = factor * max(effect.control or 0, effect.treatment or 0)
    per = 10 ** max(2, math.ceil(-math.log10(highest))) if 0 < highest < 1 else 1
    unit = f"events per {per:,} {time}" if per > 1 else f"events per {time.replace('s', '', 1)}"
    factor, places = factor * per, 0 if highest * per >= 100 else 1
    return Stated(effect, "rate", unit, unit, factor, places, lambda rate: fmt.number(factor * rate, places))


def stated(words: Words, look: Look) -> Stated | None:
    """None if the look has a ratio and nothing of the arms."""
    return None if look.absolute is None else words.restated(_as_usual(words, look, look.absolute))


def _as_usual(words: Words, look: Look, effect: Absolute) -> Stated:
    if effect.kind == "rate":
        return _of_rates(words, look, effect)
    if effect.kind == "mean":
        return Stated(effect, "mean", "", words.study.endpoint.name, 1, words.decimals, words.natural)
    found = in_points(effect, words.share_noun)
    if part := words.absolute_of(effect):
        return replace(found, noun="share of patients", when=f"at {part}")
    if effect.by is None:
        return found
    counts = "with the event" if _NAMED_FOR_ABSENCE.search(words.study.endpoint.name) else ""
    return replace(found, when=f"by {time_name(words, effect.by)}", counts=counts)


def needed_sentence(words: Words, look: Look) -> str:
    """Only where the test's own interval agrees that the arms differ, and which way."""
    effect, ends = look.absolute, look.centre_interval
    if words.one_arm or effect is None or ends is None or (needed := effect.needed) is None:
        return ""
    helps = words.scale.sign * effect.difference > 0
    agrees = ends[0] > words.scale.no_effect if helps else ends[1] < words.scale.no_effect
    if not agrees:
        return ""
    number, least, most = needed
    when = "" if effect.by is None else f" by {time_name(words, effect.by)}"
    change = f"one more {'benefits' if helps else 'is harmed'}{when}"
    if part := words.absolute_of(effect):
        change = f"one {'more' if effect.difference > 0 else 'fewer'} is at {part}"
    return (
        f"For every {fmt.counted(number, 'patients')} given {words.treatment}, {change} "
        f"(number needed to {'treat' if helps else 'harm'}; 95% interval "
        f"{least:,} to {most:,})."
    )


def absolute_sentence(words: Words, look: Look, *, coded: bool = False) -> str:
    """As in: the risk goes from 30% with Y to 23% with X. A `coded` arm is not said to help or to harm."""
    needed = "" if coded else needed_sentence(words, look)
    if words.one_arm or (look.centre is None and look.absolute is None):
        return ""
    if (said := stated(words, look)) is None:
        return f"The outcome in each arm was not supplied, so the {words.measure} cannot be put in absolute terms."
    if said.effect.control is None:
        return needed
    treated, control = said.levels
    subject = f"the {said.noun} {said.when}".strip()
    text = f"In absolute terms, {subject} goes from {control} with {words.control} to {treated} with {words.treatment}"
    if treated == control:
        text = f"In absolute terms, {subject} is {control} in both arms"
    text += words.absolute_caveat(look)
    if words.scale.measure.is_ratio:
        text += f": a difference of {said.difference} {said.unit} (95% interval {said.interval})"
    return f"{text}. {needed}".strip()

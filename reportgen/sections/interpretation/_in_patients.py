"""What each prior now believes, counted in patients."""

from collections.abc import Iterator
from dataclasses import replace

from reportgen.analysis import Comparison, TrialAtLook
from reportgen.analysis.beliefs import Beliefs, Gained, InPatients, in_patients, with_beliefs
from reportgen.blocks import Block, Finding, Group, Table, for_notes, needs
from reportgen.blocks import format as fmt
from reportgen.sections._comparisons import comparison_name
from reportgen.sections._views import words_of
from reportgen.sections._withheld import unless_withheld
from reportgen.sections._words import Words, level_name
from reportgen.sections.interpretation._convinced import across
from reportgen.sections.interpretation._opinions import as_at, names_its_comparison, sentences
from reportgen.sections.interpretation._zones import Zones
from reportgen.sections.outcomes import in_points, time_name
from reportgen.trial.priors import risk_link


@needs("a posterior for a risk, odds or hazard, and a control risk: observed, or under interpretation.absolute")
@unless_withheld
@names_its_comparison
def absolute_effect(analysis: TrialAtLook, beliefs: Beliefs) -> Block:
    """Each posterior as a difference in risk, with the chance of each gain and the number needed to treat."""
    comparison = analysis.first
    if found := in_patients(beliefs, comparison):
        return Group(Finding(_finding(words_of(comparison), beliefs, found)), _table(comparison, beliefs, found))
    if risk_link(beliefs.plan.scale) and beliefs.after(comparison.now):
        advice = "Give interpretation.absolute.control_risk, and each posterior can be read as a difference in risk."
        return Group(for_notes("In patients", advice))
    return Group()


@needs("a further comparison that can be read as a difference in risk")
@unless_withheld
def further_absolute_effects(analysis: TrialAtLook, beliefs: Beliefs) -> Block:
    """The same table for each comparison after the first."""
    return Group(
        *(
            _table(each, own, found).with_caption_prefix(f"{comparison_name(each)}.")
            for each, own in with_beliefs(analysis.comparisons[1:], beliefs)
            if not each.is_withheld and (found := in_patients(own, each))
        )
    )


def _in_100(gain: float) -> str:
    return fmt.as_given(round(100 * abs(gain), 10))


def _finding(words: Words, beliefs: Beliefs, found: InPatients) -> str:
    first = next((view for view in found.by_view if view.opinion.is_flat), next(iter(found.by_view)))
    gained = found.by_view[first]
    who = "With no prior opinion" if first.opinion.is_flat else f"Under the prior “{first.opinion.label}”"
    said = in_points(gained.effect)
    count = said.difference.lstrip("+−")
    change = f"{count} more do {'well' if gained.helps else 'badly'}" if count.strip("0.") else "as many do well"
    change += _when(words, found)
    text = (
        f"{who}, the best estimate is that of every 100 patients given {words.treatment}, {change} "
        f"{'than' if count.strip('0.') else 'as'} with {words.control}."
    )
    possible = [gain for gain in found.gains if gain and gain not in found.impossible]
    if not possible:
        return text
    gain = min(possible, key=abs)
    chances = [(each.beyond(gain), view.opinion.label) for view, each in found.by_view.items()]
    kind = "gain" if gain > 0 else "harm"
    return f"{text} The chance of a {kind} of at least {_in_100(gain)} in 100 {across(chances, beliefs)}."


def _when(words: Words, found: InPatients) -> str:
    return "" if found.by is None else f" by {time_name(words, found.by)}"


def _needed(gained: Gained) -> str:
    if (needed := gained.effect.needed) is None:
        return fmt.ABSENT
    number, least, most = needed
    return f"{number:,} ({least:,} to {most:,}){'' if gained.helps else ' to harm'}"


def _table(comparison: Comparison, beliefs: Beliefs, found: InPatients) -> Table:
    words = words_of(comparison)
    zones = Zones(words, beliefs)
    gains = sorted(gain for gain in set(found.gains) if gain > 0)
    harms = sorted((gain for gain in set(found.gains) if gain < 0), reverse=True)
    has_gains = bool(gains) or 0 in found.gains or words.has_margin
    has_needed = any(each.effect.needed for each in found.by_view.values())
    places = max(in_points(each.effect).decimals for each in found.by_view.values())

    def cells(gained: Gained) -> Iterator[str]:
        said = replace(in_points(gained.effect), decimals=places)
        yield f"{said.difference} ({said.interval})"
        if has_needed:
            yield _needed(gained)
        for shown, sizes, chance in ((has_gains, gains, gained.better_than), (harms, harms, gained.worse_than)):
            if shown:
                yield zones.percent(chance(0.0))
                yield from (fmt.percent(chance(size), exact=size in found.impossible) for size in sizes)

    headings = ["Prior", f"Difference in 100 patients ({level_name(beliefs.level)} interval)"]
    headings += ["Number needed to treat"] * has_needed
    spans = [("", len(headings))]
    for shown, sizes, kind in ((has_gains, gains, "gain"), (bool(harms), harms, "harm")):
        if shown:
            headings += ["Any", *(f"{_in_100(size)} or more" for size in sizes)]
            spans.append((f"Chance of a {kind}, in 100 patients", len(sizes) + 1))
    return Table(
        f"The {words.share_noun}{_when(words, found)} with {words.treatment} minus that with {words.control}, "
        "under each prior.",
        headings,
        [[view.opinion.label, *cells(gained)] for view, gained in found.by_view.items()],
        [sentences(*_notes(words, found), as_at(comparison))],
        spans=spans,
        key=words.figure_key("in-patients-table"),
    )


def _notes(words: Words, found: InPatients) -> Iterator[str]:
    noun = words.share_noun
    yield f"A gain is a {'higher' if words.scale.sign > 0 else 'lower'} {noun}."
    if found.control_risk is not None and found.is_typed:
        yield f"The {noun} with {words.control} is taken as known, at {level_name(found.control_risk)}."
    elif found.control_risk is not None and found.link != "difference":
        seen = fmt.share(found.control_risk, 1, 0 if found.control_risk >= 0.0995 else 1)
        yield f"The {noun} with {words.control} was {seen} in this trial, and its uncertainty is allowed for."
    if found.link == "hazard":
        yield "The hazard ratio is taken as constant, so this can differ from the gap between the arms' own curves."
        if found.by is None:
            yield f"The difference is by the time at which the {noun} with {words.control} reaches that figure."
    for gain in found.impossible:
        yield f"From there, a {'gain' if gain > 0 else 'harm'} of {_in_100(gain)} in 100 is impossible."
    if not all(each.effect.needed for each in found.by_view.values()):
        yield "No number needed to treat is given where the interval includes no difference."

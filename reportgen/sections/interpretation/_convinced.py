"""Who is convinced, by one standard: the columns that page one and the body share, and the sentences."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from functools import cached_property

from reportgen.analysis import Comparison, PlannedComparison, information_of
from reportgen.analysis.beliefs import Beliefs, Convictions, Side, View, convictions
from reportgen.blocks import format as fmt
from reportgen.sections._comparisons import comparison_name
from reportgen.sections._views import words_of
from reportgen.sections._words import level_name
from reportgen.sections.interpretation._opinions import earlier_look, quoted_labels, sentences
from reportgen.sections.interpretation._zones import Zones

SIDES: tuple[Side, ...] = ("failure", "success")
MOST_NAMED = 3
_EVEN = 0.505  # any less would be printed as 50%


def needed(beliefs: Beliefs) -> str:
    """The chance at which a prior is convinced."""
    chance = level_name(beliefs.needed)
    return f"about {chance}" if beliefs.needed_is_approximate else chance


def standard_sentence(beliefs: Beliefs) -> str:
    return f"To be convinced needs a chance of {needed(beliefs)}."


def span(chances: Collection[float], printed: Callable[[float], str] = fmt.percent) -> str:
    """From the least to the greatest."""
    if not chances:
        return fmt.ABSENT
    least, most = printed(min(chances)), printed(max(chances))
    return least if least == most else f"{least} to {most}"


def across(chances: list[tuple[float, str]], beliefs: Beliefs) -> str:
    """Chances with their priors' labels, as the rest of a sentence."""
    (least, low), (most, high) = min(chances), max(chances)
    if fmt.percent(least) != fmt.percent(most):
        return f"runs from {fmt.percent(least)} under the prior “{low}” to {fmt.percent(most)} under “{high}”"
    text = f"is {fmt.percent(least)}"
    if beliefs.is_flat_alone:
        return text
    if len(chances) == 1:
        return f"{text} under the prior “{low}”"
    if len(chances) == len(beliefs.opinions):
        return f"{text} under every prior"
    return f"{text} under every prior that gives one"


@dataclass(frozen=True, repr=False)
class PriorPositions:
    """One comparison's `Convictions`, in words."""

    comparison: PlannedComparison
    beliefs: Beliefs

    @cached_property
    def zones(self) -> Zones:
        return Zones(words_of(self.comparison), self.beliefs)

    @property
    def convictions(self) -> Convictions:
        return convictions(self.beliefs, self.comparison)

    @property
    def views(self) -> list[View]:
        return self.convictions.views

    @property
    def successes(self) -> dict[View, float]:
        return self.convictions.successes

    @property
    def convinced_by_claim(self) -> dict[str, list[View]]:
        """Bad news first."""
        return {self.zones.claim(held): views for held, views in self.convictions.by_conviction.items() if held}

    def convinced(self, view: View) -> str:
        """As a table's cell."""
        return f"Of {self.zones.claim(view.convinced_of)}" if view.convinced_of else "No"

    def chances_of(self, side: Side) -> str:
        return span([view.chance_of(side) for view in self.views], self.zones.percent)

    def chance_columns(self, leanings: Collection[Side] = ()) -> dict[str, list[str]]:
        """By heading, a cell for each view. With a range, the chance that convinces is not one of the three."""
        zones, views = self.zones, self.views
        columns = {name: [zones.cells(view)[at] for view in views] for at, name in enumerate(zones.names.values())}
        for side in SIDES:
            if self.beliefs.has_range and side in (leanings or self.convictions.leanings):
                columns[zones.heading(side)] = [zones.percent(view.chance_of(side)) for view in views]
        return columns

    def columns(self, *, leanings: Collection[Side] = ()) -> dict[str, list[str]]:
        """The chances, who is convinced, and any chance of success."""
        views, columns = self.views, self.chance_columns(leanings)
        columns["Convinced"] = [self.convinced(view) for view in views]
        if self.successes:
            columns["Success"] = [fmt.percent(self.successes.get(view)) for view in views]
        return columns

    @property
    def verdict(self) -> str:
        """Who is convinced, of what, and by what standard."""
        convinced = "already convinced" if self.convictions.is_before else "convinced"
        clauses = [f"{self._who(views)} {convinced} of {claim}" for claim, views in self.convinced_by_claim.items()]
        if not clauses:
            bad, good = self.zones.claims
            text = f"{self._nobody} {convinced} of {good} or of {bad}, which needs a chance of {needed(self.beliefs)}."
            nearness = self._strongest_leaning() if self.convictions.is_before else self._chance_of_trend()
            return sentences(fmt.capitalised(text), nearness)
        doubters = self.convictions.by_conviction.get(None, [])
        if len(doubters) > MOST_NAMED:
            clauses.append("the others are not")
        elif doubters:
            clauses.append(f"{self._who(doubters)} not")
        return f"{fmt.capitalised('; '.join(clauses))}. {standard_sentence(self.beliefs)}"

    @property
    def in_brief(self) -> str:
        """The verdict as a clause, which comparisons that stand alike will share."""
        if isinstance(self.comparison, Comparison) and not self.views and not self.comparison.now.analysed:
            return "there is no analysis yet"
        if not self.views:
            return "no figures can be given"
        clauses = []
        for claim, views in self.convinced_by_claim.items():
            who = self._who(views) if len(views) == len(self.views) else "only some priors are"
            clauses.append(f"{who} convinced of {claim}")
        return " and ".join(clauses) or f"{self._nobody} convinced either way"

    def _who(self, views: Sequence[View]) -> str:
        """These of the priors, with the verb."""
        if len(self.views) == 1:
            opinion = views[0].opinion
            return "someone with no prior opinion is" if opinion.is_flat else f"the prior “{opinion.label}” is"
        if len(views) == len(self.views):
            if self.convictions.lacking and not self.convictions.is_before:
                return "every prior with a posterior is"
            return "every prior is"
        if len(views) > MOST_NAMED:
            return f"{len(views)} of the {len(self.views)} priors are"
        verb = "is" if len(views) == 1 else "are"
        return f"{quoted_labels(view.opinion for view in views)} {verb}"

    @property
    def _nobody(self) -> str:
        return "no prior is" if len(self.views) > 1 else f"{self._who(self.views)} not"

    def _strongest_leaning(self) -> str | None:
        view = max(self.views, key=lambda view: view.chance_of(view.leaning))
        chance = view.chance_of(view.leaning)
        if chance < _EVEN:
            return None
        who = f"“{view.opinion.label}” leans most, at" if len(self.views) > 1 else "The chance is"
        return f"{who} {self.zones.percent(chance)} for {self.zones.claim(view.leaning)}."

    def _chance_of_trend(self) -> str:
        trend, zones = self.convictions.trend, self.zones
        chance = f"chance of {zones.claim(trend)} is {self.chances_of(trend)}"
        if len(self.views) == 1:
            return f"The {chance}."
        hope = max(view.chances.superior for view in self.views)
        if self.beliefs.has_range and zones.is_benefit and hope < 1 - self.beliefs.needed:
            chance += f", and none gives more than {zones.percent(hope).lstrip('<')} to its being superior"
        return f"Across the priors, the {chance}."


def success_key(positions: Sequence[PriorPositions]) -> str:
    """What the column headed Success means, if these comparisons have one."""
    if not any(each.successes for each in positions):
        return ""
    if positions[0].convictions.is_before:
        return "Success is the chance that the trial will pass its test, as that prior sees it."
    is_sized = all(each.comparison.plan.size for each in positions if each.successes)
    end = "at the planned size" if is_sized else "once the trial's planned patients are in"
    text = f"Success is the chance of passing the final test, {end}."
    under_way = [each.comparison for each in positions if isinstance(each.comparison, Comparison)]
    if any(each.outlook and information_of(each).unknown for each in under_way):
        text += " None is given for an endpoint of which it is not known how much information is still to come."
    return text


def either_claim(positions: Sequence[PriorPositions], side: Side) -> str:
    """The name of one side, over comparisons that may name it differently."""
    return " or ".join(dict.fromkeys(each.zones.claim(side) for each in positions))


def who_is_convinced(positions: Sequence[PriorPositions], kind: str) -> str:
    """Comparisons that stand alike are named together or, if they are many, counted."""
    alike: dict[str, list[str]] = {}
    for each in positions:
        name = f"“{comparison_name(each.comparison)}”"
        if number := earlier_look(each.comparison):
            name += f", as at look {number}"
        alike.setdefault(each.in_brief, []).append(name)
    most_named = MOST_NAMED if len(positions) <= 2 * MOST_NAMED else 1
    said = []
    for verdict, names in alike.items():
        which = fmt.listed(names) if len(names) <= most_named else f"{len(names)} {kind} comparisons"
        said.append(f"For {which}, {verdict}.")
    return sentences(*said, standard_sentence(positions[0].beliefs))

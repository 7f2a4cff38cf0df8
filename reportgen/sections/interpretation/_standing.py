"""Where each prior stands: the one standard of being convinced, and the columns that page one and the body share."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from functools import cached_property

from reportgen.analysis._comparison import Comparison
from reportgen.analysis._planned import PlannedTrial
from reportgen.analysis._trial import TrialAtLook
from reportgen.analysis.beliefs._community import Beliefs, Opinion, View
from reportgen.analysis.beliefs._design import assurances
from reportgen.analysis.beliefs._predictions import success
from reportgen.blocks import _format as fmt
from reportgen.sections._views import words_of
from reportgen.sections._words import level_name
from reportgen.sections.interpretation._zones import Zones
from reportgen.stats.bayes import RateEffect

_MOST_NAMED = 3
_EVEN = 0.505


def is_flat(opinion: Opinion) -> bool:
    """For a single arm, that is a prior which takes every rate as equally likely."""
    one_rate = isinstance(opinion.prior, RateEffect) and opinion.prior.control is None
    return opinion.spec.family == "reference" or (one_rate and (opinion.spec.a, opinion.spec.b) == (1, 1))


def flat_alone(beliefs: Beliefs) -> bool:
    return len(beliefs.opinions) == 1 and is_flat(beliefs.opinions[0])


def needed(beliefs: Beliefs) -> str:
    return f"{'about ' * (beliefs.spec.interval == 'highest_density')}{level_name((1 + beliefs.level) / 2)}"


def span(chances: Collection[float], printed: Callable[[float], str] = fmt.percent) -> str:
    """From the least to the greatest."""
    return " to ".join(dict.fromkeys(map(printed, (min(chances), max(chances))))) if chances else fmt.ABSENT


def across(chances: list[tuple[float, str]], beliefs: Beliefs) -> str:
    """Chances with their priors' labels, as the rest of a sentence."""
    (least, low), (most, high) = min(chances), max(chances)
    if fmt.percent(least) == fmt.percent(most):
        every = "every prior" if len(chances) == len(beliefs.opinions) else "every prior that gives one"
        if flat_alone(beliefs):
            return f"is {fmt.percent(least)}"
        return f"is {fmt.percent(least)} under " + (f"the prior “{low}”" if len(chances) == 1 else every)
    return f"runs from {fmt.percent(least)} under the prior “{low}” to {fmt.percent(most)} under “{high}”"


@dataclass(frozen=True, repr=False)
class Standing:
    """One comparison's priors: before the trial in a design report, and otherwise now."""

    subject: PlannedTrial
    beliefs: Beliefs

    @cached_property
    def zones(self) -> Zones:
        return Zones(words_of(self.subject), self.beliefs)

    @cached_property
    def views(self) -> list[View]:
        return (
            self.beliefs.after(self.subject.now)
            if isinstance(self.subject, TrialAtLook | Comparison)
            else self.beliefs.before
        )

    @cached_property
    def successes(self) -> dict[View, float]:
        found: dict[View, float | None] = {}
        if not isinstance(self.subject, TrialAtLook | Comparison):
            found = {view: values["assurance"] for view, values in assurances(self.beliefs).items()}
        elif self.subject.kind.holds_predictions:
            found = {view: success(self.subject, view).full for view in self.views}
        return {view: chance for view, chance in found.items() if chance is not None}

    def conviction(self, view: View) -> str | None:
        """What this opinion's interval leaves no doubt of."""
        (low, high), (bad, good), words = view.interval, self.zones.claims, words_of(self.subject)
        if low > 0:
            return good
        if high < words.scale.no_effect < 0:
            return "harm"
        return bad if high < 0 else None

    def convinced(self, view: View) -> str:
        return f"Of {claim}" if (claim := self.conviction(view)) else "No"

    def sides(self, view: View) -> dict[str, float]:
        return dict(zip(self.zones.claims, (view.belief.below(0.0), view.p_benefit), strict=True))

    def leaning(self, view: View) -> tuple[float, str]:
        return max((chance, claim) for claim, chance in self.sides(view).items())

    def columns(self, *, leanings: Sequence[str] = ()) -> dict[str, list[str]]:
        """By heading, a cell for each view. With a range, the chance that convinces is not one of the three."""
        zones, views = self.zones, self.views
        columns = {name: [zones.cells(view)[at] for view in views] for at, name in enumerate(zones.names.values())}
        for claim in zones.claims if self.beliefs.has_range else ():
            if claim in (leanings or self.leanings):
                heading = f"Any {claim}" if claim in ("harm", "benefit") else fmt.capitalised(claim)
                columns[heading] = [zones.percent(self.sides(view)[claim]) for view in views]
        columns["Convinced"] = list(map(self.convinced, views))
        if self.successes:
            columns["Success"] = [fmt.percent(self.successes.get(view)) for view in views]
        return columns

    @property
    def trend(self) -> str:
        """The claim that the data lean to; before there are any, the one that is hoped for."""
        z = self.subject.now.z if isinstance(self.subject, TrialAtLook | Comparison) else 1.0
        if z is None:
            z = sum(view.p_benefit - view.belief.below(0.0) for view in self.views)
        return self.zones.claims[z > 0]

    @property
    def leanings(self) -> list[str]:
        """The claims whose chances are worth a column."""
        return [self.trend, *(self.leaning(view)[1] for view in self.views if self.conviction(view))]

    def who(self, views: Sequence[View]) -> str:
        """These of the priors, with the verb."""
        if len(self.views) == 1:
            opinion = views[0].opinion
            return "someone with no prior opinion is" if is_flat(opinion) else f"the prior “{opinion.label}” is"
        if len(views) == len(self.views):
            lacking = isinstance(self.subject, TrialAtLook | Comparison) and len(views) < len(self.beliefs.opinions)
            return f"every prior{' with a posterior' * lacking} is"
        if len(views) > _MOST_NAMED:
            return f"{len(views)} of the {len(self.views)} priors are"
        return f"{fmt.listed([f'“{view.opinion.label}”' for view in views])} {'are' if views[1:] else 'is'}"

    @property
    def by_conviction(self) -> dict[str | None, list[View]]:
        """Bad news first, and the unconvinced last."""
        order = dict.fromkeys(("harm", *self.zones.claims, None))
        return {claim: held for claim in order if (held := [v for v in self.views if self.conviction(v) == claim])}

    @property
    def verdict(self) -> str:
        """Who is convinced, of what, and by what standard."""
        groups, bar, (bad, good) = self.by_conviction, needed(self.beliefs), self.zones.claims
        already = "" if isinstance(self.subject, TrialAtLook | Comparison) else "already "
        clauses = [f"{self.who(views)} {already}convinced of {claim}" for claim, views in groups.items() if claim]
        doubters = groups.get(None, [])
        if clauses:
            others = "the others are" if len(doubters) > _MOST_NAMED else self.who(doubters) if doubters else ""
            rest = f"; {others} not" if others else ""
            return f"{fmt.capitalised('; '.join(clauses))}{rest}. To be convinced needs a chance of {bar}."
        nobody = "No prior is" if doubters[1:] else f"{fmt.capitalised(self.who(doubters))} not"
        text = f"{nobody} {already}convinced of {good} or of {bad}, which needs a chance of {bar}."
        if already:
            nearest = max(doubters, key=self.leaning)
            chance, claim = self.leaning(nearest)
            if chance < _EVEN:
                return text
            who = f"“{nearest.opinion.label}” leans most, at" if doubters[1:] else "The chance is"
            return f"{text} {who} {self.zones.percent(chance)} for {claim}."
        text += f" {'Across the priors, the' if doubters[1:] else 'The'} chance of {self.trend} is"
        text += f" {self.chances_of(self.trend)}"
        hope = max(view.chances.superior for view in doubters)
        if self.beliefs.has_range and doubters[1:] and hope < (1 - self.beliefs.level) / 2 and self.zones.is_benefit:
            text += f", and none gives more than {self.zones.percent(hope).lstrip('<')} to its being superior"
        return f"{text}."

    def chances_of(self, claim: str) -> str:
        return span([self.sides(view)[claim] for view in self.views], self.zones.percent)

    @property
    def success_key(self) -> str:
        if not self.successes:
            return ""
        if isinstance(self.subject, TrialAtLook | Comparison):
            return "Success is the chance of passing the final test, at the planned size."
        return "Success is the chance that the trial will pass its test, as that prior sees it."

"""Each trial of a portfolio under the same priors, and where they part from the trial's own test."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

from reportgen.analysis._portfolio import Conclusion, Member, Portfolio, gather_portfolio
from reportgen.analysis.beliefs._community import Beliefs, Opinion, View, read_beliefs
from reportgen.errors import InputError
from reportgen.trial import PortfolioFile, Trial


@dataclass(frozen=True, repr=False)
class Reading:
    """One trial under each prior. `takes_values` is false where the file's effects mean nothing on its scale."""

    member: Member
    beliefs: Beliefs
    takes_values: bool

    @cached_property
    def views(self) -> dict[str, View]:
        """By name, for the priors that give it a posterior."""
        return {view.opinion.name: view for view in self.beliefs.after(self.member.comparison.now)}

    @cached_property
    def conclusions(self) -> dict[str, Conclusion]:
        return {name: _conclusion(view) for name, view in self.views.items()}

    @property
    def dissenters(self) -> list[str]:
        """The priors whose conclusion is not that of the trial's own test, if it had one."""
        own = self.member.conclusion
        return [name for name, conclusion in self.conclusions.items() if own and conclusion != own]

    @cached_property
    def gains(self) -> dict[float, float]:
        """The stated effects that are gains in this trial's direction: as given, and on the internal scale."""
        beliefs, stated = self.beliefs, dict(self.beliefs.thresholds)
        if beliefs.has_range:
            end = beliefs.equivalence.upper
            stated = {float(f"{beliefs.plan.scale.natural(end):.12g}"): end} | stated
        return {value: effect for value, effect in stated.items() if effect > 0}

    @property
    def is_exact(self) -> bool:
        return self.beliefs.is_exact(self.member.comparison.now)


def _conclusion(view: View) -> Conclusion:
    if view.convinced_of == "success":
        return "benefit"
    return "harm" if view.rules_out(view.beliefs.plan.scale.no_effect) else "neither"


@dataclass(frozen=True)
class Tally:
    """How many trials lead one prior to each conclusion, and how many of those differ from their own test."""

    benefit: int
    harm: int
    neither: int
    lost: int  # the test showed benefit, and the prior is not convinced of it
    gained: int  # the reverse
    differing: int

    @property
    def trials(self) -> int:
        return self.benefit + self.harm + self.neither


@dataclass(frozen=True, repr=False)
class PortfolioBeliefs:
    """A reading for each member of the portfolio, in order."""

    readings: tuple[Reading, ...]

    @cached_property
    def opinions(self) -> dict[str, Opinion]:
        """Every prior by name, as some trial has it."""
        fullest_first = sorted(self.readings, key=lambda each: -len(each.beliefs.opinions))
        return {opinion.name: opinion for each in fullest_first for opinion in each.beliefs.opinions}

    @property
    def level(self) -> float:
        return self.readings[0].beliefs.level

    @property
    def disputed(self) -> list[Reading]:
        return [each for each in self.readings if each.dissenters]

    def tally(self, name: str) -> Tally:
        pairs = [(each.member.conclusion, each.conclusions[name]) for each in self.readings if name in each.views]
        held = [conclusion for _, conclusion in pairs]
        differing = [(own, conclusion) for own, conclusion in pairs if own and own != conclusion]
        return Tally(
            benefit=held.count("benefit"),
            harm=held.count("harm"),
            neither=held.count("neither"),
            lost=sum(own == "benefit" for own, _ in differing),
            gained=sum(conclusion == "benefit" for _, conclusion in differing),
            differing=len(differing),
        )

    def inputs(self) -> list[object]:
        return [each.beliefs.inputs(each.member.analysis.look_number) for each in self.readings]

    def __repr__(self) -> str:
        return f"<Priors of a portfolio: {', '.join(self.opinions)}>"


def read_portfolio(file: PortfolioFile) -> tuple[Portfolio, PortfolioBeliefs]:
    """Raises `InputError` with every problem of its rows, its trial files and its priors."""
    readings: list[Reading] = []

    def entered(trial: Trial, members: Sequence[Member]) -> None:
        comparisons = members[0].analysis.comparisons
        beliefs = read_beliefs(trial, [each.plan for each in comparisons], comparisons)
        takes_values = file.states_values_for(trial.endpoint.measure)
        readings.extend(Reading(each, beliefs.of(each.comparison.question), takes_values) for each in members)

    portfolio = gather_portfolio(file, entered)
    measures = {each.comparison.plan.scale.measure for each in portfolio.members}
    scales = {"ratio" if measure.is_ratio else measure.label for measure in measures}
    if file.endpoint is None and len(scales) > 1 and file.interpretation.has_stated_values:
        cause = "the trials' measures have different scales; give an endpoint, to say which the stated effects are on"
        raise InputError(file.problem_at(("interpretation",), cause))
    return portfolio, PortfolioBeliefs(tuple(readings))

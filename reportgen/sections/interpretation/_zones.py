"""The range of equivalence, and a belief about it, in clinical words."""

from dataclasses import dataclass

from reportgen.analysis.beliefs._community import Beliefs, Opinion, View
from reportgen.blocks import _format as fmt
from reportgen.sections._words import Words, level_name
from reportgen.trial._scale import article


def holder(opinion: Opinion) -> str:
    if opinion.name == "reference" and opinion.spec.family == "reference":
        return "Someone with no prior opinion"
    if opinion.name in ("sceptical", "enthusiastic"):
        return f"Someone who was {opinion.name} before the trial"
    return f"Someone who held the prior “{opinion.label}”"


@dataclass(frozen=True)
class Zones:
    words: Words
    beliefs: Beliefs

    @property
    def has_middle(self) -> bool:
        limits = self.beliefs.equivalence
        return limits.lower < limits.upper or any(limits.lower in view.belief.lumps for view in self.beliefs.before)

    @property
    def claims(self) -> tuple[str, str]:
        """The two things of which a prior can be convinced: the bad side of the null value, and the good."""
        words = self.words
        if words.non_inferiority:
            return "inferiority", "non-inferiority"
        if words.has_margin or words.one_arm:
            mark = "standard" if words.one_arm else "margin"
            return f"missing the {mark}", f"beating the {mark}"
        return "harm", "benefit"

    @property
    def top(self) -> str:
        """Beyond the range need not mean better, when the range lies on the wrong side of no effect."""
        return "Superior" if self.is_benefit or not self.words.non_inferiority else "Beyond the range"

    @property
    def is_benefit(self) -> bool:
        """Whether all of the top zone is better than no effect."""
        return self.beliefs.equivalence.upper >= self.words.scale.no_effect - 1e-12

    @property
    def names(self) -> dict[str, str]:
        """Without a range, the zones are the two claims, and go by their names."""
        names = ["Inferior", "Equivalent", self.top]
        if not self.beliefs.has_range:
            bad, good = map(fmt.capitalised, self.claims)
            names = [bad, fmt.capitalised(self.words.null_name), good]
        zones = zip(("inferior", "equivalent", "superior"), names, strict=True)
        return {zone: name for zone, name in zones if zone != "equivalent" or self.has_middle}

    def percent(self, chance: float) -> str:
        """A chance that falls just short of convincing gets the digits that show it."""
        bar, text = (1 + self.beliefs.level) / 2, fmt.percent(chance)
        if chance >= bar or text != fmt.percent(bar):
            return text
        finer = (fmt.number(100 * chance, decimals) for decimals in range(1, 5))
        return next((f"{each}%" for each in finer if float(each) < 100 * bar - 1e-9), f"<{level_name(bar)}")

    def cells(self, view: View, *effects: float) -> list[str]:
        """The chance of each zone, and then of doing better than each of the effects."""
        chances = [*(getattr(view.chances, zone) for zone in self.names), *map(view.belief.above, effects)]
        return list(map(self.percent, chances))

    def _limit(self, effect: float) -> str:
        natural = self.words.scale.natural(effect)
        return self.words.given(
            natural if isinstance(self.beliefs.spec.equivalence, tuple | None) else float(f"{natural:.3g}")
        )

    @property
    def superior(self) -> str:
        words = self.words
        if not self.beliefs.has_range:
            return words.success
        upper = self._limit(self.beliefs.equivalence.upper)
        return f"the {words.measure} is {words.better} {upper}, on the good side of the range of equivalence"

    @property
    def definition(self) -> str:
        limits = self.beliefs.equivalence
        if not self.beliefs.has_range:
            return f"No range of equivalence was given. {self.in_brief}"
        ends = " to ".join(map(self._limit, (limits.lower, limits.upper)[:: self.words.sign]))
        return (
            f"The range of equivalence, {ends}, holds the effects that would not settle the choice of "
            f"treatment. {self.in_brief}"
        )

    @property
    def in_brief(self) -> str:
        words, limits, names = self.words, self.beliefs.equivalence, self.names
        return (
            f"{names['inferior']} means {article(words.measure)} {words.worse} {self._limit(limits.lower)}; "
            f"{names['superior'].lower()}, {words.better} {self._limit(limits.upper)}."
        )

    def position(self, name: str) -> str:
        bad, good = self.names["inferior"].lower(), self.names["superior"].lower()
        meanings = {
            "A": bad,
            "B": f"{bad} or equivalent",
            "C": "undecided",
            "C_star": "equivalent",
            "D": f"equivalent or {good}",
            "E": good,
        }
        return f"{name.replace('_star', '*')}: {meanings[name]}"

    @property
    def position_key(self) -> str:
        if not self.has_middle:
            return "An interval's position is A or E if it lies wholly on one side, and C if it reaches both."
        return (
            "An interval's position is where it lies against the range of equivalence: A, wholly on its bad side; B, "
            "from its bad side into it; C, across all of it; C*, inside it; D, from inside it to its good side; E, "
            "wholly on its good side."
        )

    @property
    def interval_heading(self) -> str:
        kind = "HDI" if self.beliefs.spec.interval == "highest_density" else "interval"
        return f"Median ({level_name(self.beliefs.level)} {kind})"

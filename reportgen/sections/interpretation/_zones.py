"""The range of equivalence, and a belief about it, in clinical words."""

from dataclasses import dataclass

from reportgen.analysis.beliefs._community import Beliefs, Opinion, View
from reportgen.blocks import _format as fmt
from reportgen.sections._words import Words, a_chance, level_name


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
    def _only_non_inferior(self) -> bool:
        """Beyond the range need not mean better, when the range lies on the wrong side of no effect."""
        return self.words.non_inferiority and self.beliefs.equivalence.upper < self.words.scale.no_effect

    @property
    def names(self) -> dict[str, str]:
        top = "Superior"
        if self._only_non_inferior:
            top = "Beyond the range" if self.beliefs.has_range else "Non-inferior"
        names = {"inferior": "Inferior", "equivalent": "Equivalent", "superior": top}
        return {zone: name for zone, name in names.items() if zone != "equivalent" or self.has_middle}

    def cells(self, view: View, *effects: float) -> list[str]:
        """The chance of each zone, and then of doing better than each of the effects."""
        chances = [*(getattr(view.chances, zone) for zone in self.names), *map(view.belief.above, effects)]
        return [fmt.percent(chance) for chance in chances]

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
        if words.non_inferiority or words.one_arm:
            return (
                f"the {words.measure} is {words.better} {self._limit(self.beliefs.equivalence.upper)}, on the "
                "good side of the range of equivalence"
            )
        return "the benefit is large enough to change practice"

    @property
    def inferior(self) -> str:
        words, lower = self.words, self.beliefs.equivalence.lower
        if lower == 0:
            return words.failure
        if words.one_arm:
            return f"the true rate is {words.worse} {self._limit(lower)}"
        return f"{words.control} is clinically preferable"

    @property
    def definition(self) -> str:
        words, limits = self.words, self.beliefs.equivalence
        top = self.names["superior"].lower()
        lower, upper = self._limit(limits.lower), self._limit(limits.upper)
        sides = (
            f"{words.treatment} counts as inferior if the {words.measure} is {words.worse} {lower}, and as {top} "
            f"if it is {words.better} {upper}."
        )
        if not self.beliefs.has_range:
            return f"No range of equivalence was given, so {sides}"
        ends = " to ".join([lower, upper][:: words.scale.sign])
        return (
            f"The range of equivalence, {ends}, holds the effects that would not settle the choice of "
            f"treatment. {sides}"
        )

    @property
    def in_brief(self) -> str:
        words, limits = self.words, self.beliefs.equivalence
        return (
            f"{fmt.capitalised(words.measure)}: inferior {words.worse} {self._limit(limits.lower)}, "
            f"{self.names['superior'].lower()} {words.better} {self._limit(limits.upper)}."
        )

    def sentence(self, view: View, verb: str = "would now give") -> str:
        chances = view.chances
        text = f"{holder(view.opinion)} {verb} {a_chance(chances.superior)} that {self.superior}"
        if not self.has_middle:
            return text + "."
        return f"{text}, and {a_chance(chances.inferior)} that {self.inferior}."

    def position(self, name: str) -> str:
        top = self.names["superior"].lower()
        meanings = {
            "A": "inferior",
            "B": f"not {top}",
            "C": "undecided",
            "C_star": "equivalent",
            "D": "not inferior",
            "E": top,
        }
        return f"{name.replace('_star', '*')}: {meanings[name]}"

    @property
    def position_key(self) -> str:
        if not self.has_middle:
            return "Positions: A and E, wholly on one side; C, on both."
        return (
            "Positions against the range of equivalence: A, wholly on its bad side; B, from its bad side into it; "
            "C, across all of it; C*, inside it; D, from inside it to its good side; E, wholly on its good side."
        )

    @property
    def interval_heading(self) -> str:
        kind = "HDI" if self.beliefs.spec.interval == "highest_density" else "interval"
        return f"Median ({level_name(self.beliefs.level)} {kind})"

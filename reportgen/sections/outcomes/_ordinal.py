"""The words for a level on an ordered scale."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import accumulate

from reportgen.analysis._look import Look, on_internal_scale
from reportgen.blocks import Block, Figure, Group, Note
from reportgen.blocks import _format as fmt
from reportgen.blocks._plot import shortened
from reportgen.outcomes._ordinal import Ordinal
from reportgen.sections._forest import Entry, forest
from reportgen.sections._words import Words
from reportgen.sections.outcomes._level_bars import level_bars
from reportgen.stats.estimation import Arm
from reportgen.stats.estimation._absolute import Absolute

_UNEVEN = 0.05


class OrdinalWords(Words):
    outcome = Ordinal
    tally_heading = "Patients"
    conventions = (
        "In the model, a stratum or a covariate shifts the odds alike at every cut of the scale, and the standard "
        "error comes from the observed information. A level that no patient has is left out.",
        "McCullagh 1980",
    )

    @property
    def _later(self) -> str:
        return "better" if self.scale.sign > 0 else "worse"

    @property
    def quantity(self) -> str:
        return f"the odds of a {self._later} outcome are"

    @property
    def direction(self) -> str:
        """The levels may be listed against the order of their numbers."""
        worst, *_, best = self.scale.measure.levels[:: self.scale.sign]
        return f"“{best}” is best and “{worst}” worst"

    def _from(self, place: int, length: int = 300) -> str:
        levels = self.scale.measure.levels
        return levels[place] if place == len(levels) - 1 else f"{shortened(levels[place], length)} or {self._later}"

    def absolute_of(self, effect: Absolute) -> str:
        return "" if effect.from_level is None else f"“{self._from(effect.from_level)}”"

    def arm_outcome(self, arm: Arm) -> str | None:
        if not (arm.counts and arm.n):
            return None
        levels, running = self.scale.measure.levels, list(accumulate(arm.counts))
        middle = (next(at for at, count in enumerate(running) if 2 * count >= arm.n + side) for side in (0, 1))
        median = " to ".join(dict.fromkeys(f"“{levels[at]}”" for at in middle))
        return f"a median of {median} in {fmt.counted(arm.n, 'patients')}"

    def summary_rows(self, arms: Sequence[Arm]) -> list[list[str]]:
        counted = [(arm.counts, arm.n or 0) for arm in arms if arm.counts]
        if len(counted) < len(arms):
            return []
        levels = self.scale.measure.levels
        ends = {0: " (worst)", len(levels) - 1: " (best)"}
        if self.scale.sign < 0:
            ends = {0: " (best)", len(levels) - 1: " (worst)"}
        return [
            [
                f"{'Level ' * (level[0] in '+-0123456789')}{level}{ends.get(at, '')}",
                *(fmt.count_share(counts[at], size) for counts, size in counted),
            ]
            for at, level in enumerate(levels)
        ]

    def patient_figure(self, look: Look) -> Figure | None:
        return level_bars(self, look)

    def caution(self, look: Look) -> str:
        control, treatment, measure = look.control, look.treatment, self.scale.measure
        assert isinstance(measure, Ordinal)
        if not (control and treatment and control.counts and treatment.counts):
            return ""
        p = measure.uneven_p(control, treatment)
        return "The effect differs along the scale" if p is not None and p < _UNEVEN else ""

    def assumption(self, look: Look) -> Block | None:
        control, treatment, measure = look.control, look.treatment, self.scale.measure
        if not (control and treatment and control.counts and treatment.counts and control.n and treatment.n):
            return None
        assert isinstance(measure, Ordinal)
        entries, values = [], []
        for place, fit in enumerate(measure.at_each_cut(control, treatment), 1):
            estimate, interval = on_internal_scale(fit, self.scale)
            shares = [fmt.share(sum((arm.counts or ())[place:]), arm.n or 0) for arm in (treatment, control)]
            # With all on one side, or an empty level before it, a cut has nothing of its own to show.
            if fit.z is not None and control.counts[place] + treatment.counts[place]:
                entries.append(Entry(self._from(place, 20), estimate, interval, self.pen, [" v ".join(shares)]))
            natural = None if estimate is None else self.scale.natural(estimate)
            ends = interval and fit.z is not None and self.scale.natural_range(interval)
            values.append({"from": measure.levels[place], "estimate": natural, "ci": ends or None})
        p = measure.uneven_p(control, treatment)
        results = {"results": {"cuts": values, "proportional_odds_p": p}}
        if len(entries) < 2:
            return Group(values=results)
        crude = measure.compare(control, treatment, self.scale.analysis_null)
        common = Entry("All cuts together", *on_internal_scale(crude, self.scale))
        adjusted = look.sample and (look.sample.strata is not None or look.sample.covariates is not None)
        caption = (
            f"{self.study.endpoint.name}: the odds ratio at each cut of the scale, with its nominal 95% interval. The "
            f"shares of patients are for {self.treatment} and then {self.control}."
            + " Unlike the main estimate, none of these is adjusted." * bool(adjusted)
            + " The dashed line is the margin." * self.has_margin
        )
        text = _verdict(p)
        plain = replace(self, scale=replace(self.scale, measure=replace(measure, label="odds ratio")))
        svg = forest(plain, [*entries, common], ["Odds ratio\n(95% interval)", "Share of patients"])
        lead = f"{self.treatment}." if len(self.study._whole._treatments) > 1 else ""
        return Group(Note(text, lead), Figure(caption, text, svg, "cuts-figure"), values=results)


def _verdict(p: float | None) -> str:
    text = "A common odds ratio assumes that the effect is the same wherever the scale is cut in two."
    if p is None:
        return f"{text} There are too few patients at the different levels to test that."
    if p < _UNEVEN:
        return (
            f"{text} Here the cuts differ by more than chance is likely to explain ({fmt.p_clause(p)}), so it is an "
            "average that may not hold at any one of them."
        )
    return (
        f"{text} The cuts differ by no more than chance could explain ({fmt.p_clause(p)}), though such a test often "
        "misses a real difference."
    )

"""A comparison against boundaries on the z scale: its path through them, their table, and conditional power."""

import math
from dataclasses import dataclass, replace

import numpy as np

from reportgen.analysis import Comparison, Look
from reportgen.analysis.monitoring import ZMonitor
from reportgen.blocks import Block, Figure, Finding, Group, Note, Table, detail
from reportgen.blocks import format as fmt
from reportgen.sections._boundary_figure import (
    KINDS,
    TALL,
    Boundary,
    Panel,
    Path,
    Point,
    Result,
    SizeAxis,
    boundary_figure,
    finite_points,
    z_axis,
)
from reportgen.sections._reestimation import reestimation_at_look
from reportgen.sections._views import words_of
from reportgen.sections._words import a_chance, share_of_plan
from reportgen.sections.design._assumptions import error_rate, sidedness
from reportgen.sections.design._boundaries import kinds_of
from reportgen.sections.results._rule import RuleWording
from reportgen.stats.sequential import Boundaries
from reportgen.trial import harm_z, lender_of

SPENDING_TIME = "Spending time"


def harm_joins_the_others(each: Comparison) -> bool:
    """Whether its rule for harm is on the scale of its other boundaries, and so is drawn with them."""
    on_one_scale = each.plan.harm_design is not None and not words_of(each).has_margin
    return on_one_scale and each.role == "primary" and each.plan.has_rule and each.monitoring is not None


def spending_time_note(each: Comparison) -> str:
    """Empty unless it spends its alpha by another endpoint."""
    if (lender := lender_of(each.whole, each.question.endpoint)) is None:
        return ""
    name = each.whole.endpoints.get(lender, each.whole.endpoint).name
    return f"Alpha is spent by the progress of “{name}”: the spending time is the share of that endpoint's plan."


@dataclass(frozen=True, repr=False)
class OnZScale(RuleWording):
    monitor: ZMonitor

    def boundaries(self, alt: str) -> Block:
        if not self.comparison.plan.has_rule:
            return Group()
        table = self._table()
        notes = [*table.notes, *self._size_notes()]
        return Group(self._repeated_interval_note(), self._path_figure(alt), detail(replace(table, notes=notes)))

    def thumbnail(self) -> Panel | None:
        if not self.comparison.plan.has_rule:
            return None
        course = self._course()
        shares = self.monitor.shares_of_size(course).tolist()
        looks = zip(shares, self.monitor.looks, strict=False)
        results = [Result(share, look.tested_z) for share, look in looks if look.tested_z is not None]
        lines = []
        for kind in KINDS:
            if points := finite_points(shares, getattr(course, kind)):
                start = [(0.0, points[0][1])] if self._holds_from_start else []
                lines.append(Boundary(kind, self._name_of(kind), points, unmarked=start))
        return Panel(z_axis(), lines, Path("Observed", results))

    def while_untested(self) -> Table | None:
        if self.monitor.holds_alpha or not kinds_of(self.monitor.boundaries):
            return None
        return self._table()

    def reminders(self) -> list[str]:
        each = self.comparison
        if not (each.plan.has_rule and each.kind.holds_predictions) or each.now.is_review or each.plan.is_open_ended:
            return []
        texts = []
        if each.whole.is_one_comparison and (record := each.now.to_record):
            key, value = record
            texts.append(f"Record this look with “{key}: {value}”, so that late reports cannot move its boundaries.")
        if self.monitor.fractions[-1] >= 1:
            texts.append(f"{self._end_is_reached}; if this is the last analysis, mark it “final: true”.")
        return texts

    def conditional_power(self) -> Block:
        each, words = self.comparison, self.words
        if not each.standing.is_covered or (each.verdict and each.verdict.rejected):
            return Group()  # there is nothing left for it to show
        effects = self.monitor.assumed_effects
        powers = {name: power for name, power in self.monitor.powers().items() if power is not None}
        text = (
            f"If the trial goes on and the current trend is the truth, it has {a_chance(powers['trend'])} of "
            f"showing that {words.success}."
        )
        if (hoped := effects["alternative"]) is not None:
            chance = fmt.percent(powers["alternative"])
            text += f" With {words.an_effect(hoped)}, as the design hoped, the chance is {chance}."
        notes = ["Each row takes one effect as certain, and allows for the boundaries still to come."]
        if each.verdict:
            notes.append("It takes the alpha that the hypothesis holds now, with no more from any other.")
        if words.effect(effects["trend"]) != words.effect(each.now.centre):
            notes.append("The trend is that of the monitored statistic.")
        names = {
            "null": f"The null value ({words.null_name})",
            "alternative": "The design's alternative",
            "trend": "The current trend",
        }
        table = Table(
            "Conditional power: the chance of success at a later analysis, given the data so far.",
            ["If the rest of the data follow", fmt.capitalised(words.measure), "Conditional power"],
            [[names[name], words.effect(effects[name]), fmt.percent(power)] for name, power in powers.items()],
            notes,
            key="conditional-power-table",
        )
        return Group(Finding(text), reestimation_at_look(each), detail(table))

    def _name_of(self, kind: str) -> str:
        return fmt.capitalised(self.words.boundary(kind))

    @property
    def _joint_level(self) -> str:
        plan = self.comparison.plan
        return error_rate(1 - 2 * plan.alpha / plan.sides)

    @property
    def _holds_from_start(self) -> bool:
        """With no maximum size, the one boundary would hold at a look of any size."""
        return self.comparison.plan.is_open_ended and not self.monitor.looks[0].spec.final

    @property
    def _end_is_reached(self) -> str:
        if self.monitor.spending_times:
            return "The endpoint by which it spends alpha has reached its planned end"
        return f"The planned {'precision' if self.comparison.plan.by_precision else 'size'} has been reached"

    def _with_harm_rule(self, boundaries: Boundaries) -> Boundaries:
        harm = self.comparison.harm
        if harm is None or not harm_joins_the_others(self.comparison):
            return boundaries
        held = [-math.inf if reading.bound is None else reading.bound for reading in harm.readings]
        ahead, wanted = [z for _, z in harm.ahead], len(boundaries.fractions) - len(held)
        if len(ahead) != wanted:
            ahead = [-math.inf] * wanted
        return replace(boundaries, harm=np.array(held + ahead))

    def _course(self) -> Boundaries:
        """At the looks held and, while the trial goes on, at those to come."""
        has_ended = self.comparison.kind.has_ended
        return self._with_harm_rule(self.monitor.boundaries if has_ended else self.monitor.whole_course)

    def _repeated_interval_note(self) -> Note | None:
        each, words, look = self.comparison, self.words, self.monitor.last
        if each.kind.has_ended or each.plan.is_open_ended or (ends := self.monitor.repeated_interval(look)) is None:
            return None
        plain = "" if look.unadjusted is None else ", without covariates,"
        return Note(
            f"Widened to allow for all the looks, the {self._joint_level} interval for the {words.measure}{plain} at "
            f"look {look.number} is {words.interval(ends)} (the repeated interval)."
        )

    # The figure

    def _path_figure(self, alt: str) -> Figure:
        words, course = self.words, self._course()
        axis, positions = self._size_axis()
        panel = Panel(z_axis(), self._lines(course, axis.reach, positions), self._path(positions))
        sentences = ["The path of the result through the boundaries."]
        if len(course.fractions) > len(self.monitor.looks):
            sentences.append("Open symbols are the boundaries still to come.")
        sentences += [
            f"The statistic z is the result's distance from {words.null_name}, in standard errors.",
            words.z_direction,
        ]
        return Figure(" ".join(sentences), alt, boundary_figure([panel], axis, TALL), "path-figure")

    def _size_axis(self) -> tuple[SizeAxis, dict[Look, float]]:
        """The axis, and where each look lies on it."""
        monitor, plan, unit = self.monitor, self.comparison.plan, self.words.unit
        if monitor.spending_times and not plan.size:  # no size was planned, so the looks to come have none
            times = zip(monitor.looks, monitor.spending_times, strict=True)
            return SizeAxis(f"{SPENDING_TIME} (%)", 100), {look: 100 * time for look, time in times}
        positions = {look: monitor.position(look) for look in self.comparison.looks}
        reach = float(plan.size or 1)
        if plan.is_open_ended:
            reach = max(positions[look] for look in monitor.looks) or 1
        if plan.is_open_ended and not monitor.by_size:
            return SizeAxis("Information (one over the variance of the estimate)", reach, whole=False), positions
        if plan.by_precision:
            return SizeAxis(f"Information, as the {unit} planned to give it", reach), positions
        return SizeAxis(fmt.capitalised(unit), reach), positions

    def _lines(self, course: Boundaries, reach: float, positions: dict[Look, float]) -> list[Boundary]:
        plan, planned, held = self.comparison.plan, self.monitor.as_planned, len(self.monitor.looks)
        if harm_joins_the_others(self.comparison) and not self.comparison.plan.is_open_ended:
            planned = replace(planned, harm=harm_z(self.comparison.plan))
        sizes = self.monitor.shares_of_size(course) * reach
        if self.monitor.timing.fractions:  # the fractions are then not this comparison's own
            sizes[:held] = [positions[look] for look in self.monitor.looks]
        lines = []
        for kind in KINDS:
            if kind not in (*kinds_of(planned), *kinds_of(course)):
                continue
            z = getattr(course, kind)
            lines.append(
                Boundary(
                    kind,
                    self._name_of(kind),
                    points=finite_points(sizes[:held], z[:held]),
                    ahead=finite_points(sizes[held:], z[held:]),
                    planned=() if plan.before else finite_points(planned.fractions * reach, getattr(planned, kind)),
                    before=self._before_amendment(kind),
                    unmarked=finite_points([0], z[:1]) if self._holds_from_start else (),
                )
            )
        return lines

    def _before_amendment(self, kind: str) -> list[Point]:
        plan = self.comparison.plan
        if (before := plan.before) is None or before.design is None or not (plan.size and self.monitor.holds_alpha):
            return []
        bounds = before.design.boundaries
        return finite_points(bounds.fractions * plan.size / plan.stretch_from(before), getattr(bounds, kind))

    def _path(self, positions: dict[Look, float]) -> Path:
        results = []
        for look, position in positions.items():
            if (z := look.tested_z) is not None and not look.is_review:
                bound = self.monitor.bound(look, "efficacy")
                is_under = bound is not None and z < bound
                results.append(Result(position, z, "Overrun" if look.overrun else look.name, is_under, look.overrun))
        return Path("Observed z, then weighted" if self.monitor.last.weighted else "Observed z", results)

    # The table

    def _table(self) -> Table:
        monitor, plan = self.monitor, self.comparison.plan
        bounds = self._with_harm_rule(monitor.boundaries)
        kinds = kinds_of(bounds)
        leading = ["Look", fmt.capitalised(self.words.unit)]
        if not plan.is_open_ended:
            leading.append(SPENDING_TIME if monitor.spending_times else share_of_plan(plan))
        shares, rows = monitor.spending_times or monitor.shares_as_held, []
        for look, share, spent in zip(monitor.looks, shares, monitor.alpha_spent, strict=True):
            row = [look.name, fmt.number(look.held_size)]
            if not plan.is_open_ended:
                row.append(fmt.share(share, 1))
            row.append(fmt.number(look.tested_z, 3))
            row += [fmt.number(float(getattr(bounds, kind)[look.turn]), 3) for kind in kinds]
            row += [fmt.probability(spent, 4) if spent else "0", self._repeated_cell(look), self.crossed_cell(look)]
            rows.append(row)
        return Table(
            "The boundaries at each look held, with the repeated confidence interval.",
            [*leading, "z", *map(self._name_of, kinds), "Alpha spent", "Repeated interval", "Crossed"],
            rows,
            self._table_notes(),
            spans=[("", len(leading) + 1), ("Boundary, as z", len(kinds)), ("", 3)] if kinds else (),
            key="boundaries-table",
        )

    def _repeated_cell(self, look: Look) -> str:
        ends = self.monitor.repeated_interval(look)
        if look.unadjusted is None or ends is None:
            return self.words.interval(ends)
        return self.words.effect_and_interval(look.unadjusted, ends)

    def _table_notes(self) -> list[str]:
        each, monitor, plan = self.comparison, self.monitor, self.comparison.plan
        if monitor.holds_alpha:
            meaning = f"allow for all the looks, at a nominal joint level of {self._joint_level}"
            if plan.is_open_ended:
                meaning = "are the effects that each look's boundary would not reject"
            notes = [
                f"Alpha spent is cumulative and {sidedness(plan)}.",
                f"The repeated intervals for the {self.words.measure} {meaning}.",
            ]
        else:
            notes = [
                "Alpha spent is cumulative and on the side of harm.",
                "With no alpha to spend, it has no efficacy boundary and no repeated interval. Its other boundaries "
                "are those of its first alpha or, if that is none, of the most that it could get.",
            ]
        if any(look.unadjusted is not None for look in monitor.looks):
            notes.append("Like the test, they take no covariates, so each follows the unadjusted estimate.")
        if each.verdict and monitor.holds_alpha:
            notes.append(
                "Every look's boundary is set at the alpha that the hypothesis holds now, or held when it was rejected."
            )
        if monitor.first_design and plan.sides == 2:
            notes.append("The side for harm does not move as alpha is passed on.")
        if monitor.spending_times:
            notes.append(spending_time_note(each))
        return notes

    def _size_notes(self) -> list[str]:
        each, monitor, plan = self.comparison, self.monitor, self.comparison.plan
        if plan.is_open_ended:
            measured = f"its number of {self.words.unit}" if monitor.by_size else "the precision of its statistic"
            return [f"For the alpha spent, a look's information is {measured}."]
        notes = [note for look in monitor.looks if (note := self._held_at_note(look))]
        notes += [*self.amendment_notes(), *self.out_of_turn_notes()]
        is_final = monitor.last.spec.final
        if not is_final and monitor.fractions[-1] >= 1:
            notes.append(f"{self._end_is_reached}, but this look was not declared to be the final analysis.")
        has_one_level = plan.sides == 1 or each.first_plan is None or each.first_plan is plan
        attained = error_rate(monitor.alpha_attained)
        if is_final and monitor.holds_alpha and has_one_level and attained != error_rate(plan.alpha):
            notes.append(f"With the looks as held, the rule attains a type I error of {attained}.")
        return notes

    def _held_at_note(self, look: Look) -> str | None:
        """Where the boundaries do not rest on what the look's data now hold."""
        if look.held_information is not None:
            return _precision_note(look, look.held_information)
        if look.size is None or look.held_at is None or look.held_at == look.size:
            return None
        return (
            f"{look.name} was held at {self.words.size(look.held_at)}, which still govern its boundaries; the "
            f"data for it now have {fmt.number(look.size)}."
        )


def _precision_note(look: Look, held: float) -> str | None:
    if look.stalled:
        why = "had no test statistic" if look.z is None else "was no more precise than an earlier look"
        so = "adds no information" if look.can_claim else "adds no information and has no efficacy boundary"
        return f"{look.name} {why}, so it {so}."
    reached = look.information or 0.0
    if abs(reached / held - 1) < 0.005:
        return None
    return (
        f"The information that {look.name.lower()} was held at still governs its boundaries; the data for it now "
        f"have {fmt.share(abs(reached - held), held)} {'more' if reached > held else 'less'}."
    )

"""A single arm, or the split of events between two, against a stopping rule in counts."""

from collections.abc import Sequence
from dataclasses import dataclass

from reportgen.analysis import Look
from reportgen.analysis.monitoring import CountMonitor
from reportgen.blocks import Block, Figure, Finding, Group, Note, Table
from reportgen.blocks import format as fmt
from reportgen.blocks.plot import shortened
from reportgen.sections._boundary_figure import Boundary, Panel, Path, Result, SizeAxis, ValueAxis, boundary_figure
from reportgen.sections._words import a_chance
from reportgen.sections.design._counts import count_heading, count_phrase
from reportgen.sections.results._rule import RuleWording
from reportgen.sections.results._verdicts import no_boundary

_KINDS = ("futility", "efficacy")


@dataclass(frozen=True, repr=False)
class InCounts(RuleWording):
    monitor: CountMonitor

    def standing(self, before: str) -> tuple[str, str]:
        words, look = self.words, self.monitor.last
        crossed = self.comparison.standing.crossed_at(look)
        if look.spec.final:
            needed, passed = self.monitor.bound(look, "efficacy"), crossed == "efficacy"
            rule = "no count could pass it"
            if needed is not None:
                rule = f"it needed {self._stops_at(look, 'efficacy')}"
            shows = "shows" if passed else "does not show"
            return (
                f"The final test is {'passed' if passed else 'not passed'}.",
                f"{self._seen()}, and {rule}. The trial {shows} that {words.success}.{before}",
            )
        has_ended = self.comparison.kind.has_ended
        is_, when = ("was", f" at look {look.number}") if has_ended else ("is", "")
        limits = [
            f"for {kind} at {self._stops_at(look, kind)}"
            for kind in _KINDS
            if self.monitor.bound(look, kind) is not None
        ]
        if crossed:
            lead = f"The {crossed} boundary {is_} crossed{when}."
        elif limits:
            lead = f"{no_boundary(self.comparison)} {is_} crossed{when}."
        else:
            lead = f"There {is_} no boundary{when or ' at this look'}."
        text = f"{self._seen()}; the rule stops {fmt.listed(limits)}." if limits else f"{self._seen()}."
        if not has_ended:
            text += f" {self._still_needed()}"
        return lead, text + before

    def boundaries(self, alt: str) -> Block:
        return Group(self._path_figure(alt), self._table(), self._unplanned_size_note())

    def thumbnail(self) -> Panel | None:
        """As the share of patients doing well."""
        monitor, plan = self.monitor, self.monitor.counts
        known = [look for look in monitor.looks if look.analysed]
        observed = _possible([look.tally[1] for look in known], [monitor.successes(look) for look in known])
        if not observed:
            return None
        lines = []
        for kind in reversed(_KINDS):
            if points := [(size / plan.size, count / size) for size, count in self._course(kind)]:
                lines.append(Boundary(kind, fmt.capitalised(self.words.boundary(kind)), points))
        results = [Result(size / plan.size, count / size) for size, count in observed]
        return Panel(ValueAxis("Share doing well", null=plan.null), lines, Path("Observed", results, from_origin=False))

    def conditional_power(self) -> Block:
        """The frequentist columns of Saville and others' table 1."""
        words = self.words
        if self.monitor.counts.is_split:
            success = f"an event with {self._good_arm}"
        else:
            success = f"a patient {'with' if words.scale.sign > 0 else 'without'} the event"
        note = (
            f"A success is {success}. A p-value weighs the evidence so far; conditional power also counts how much "
            "is still to come."
        )
        counts = ["Look", words.unit.capitalize(), count_heading(words), "Still to come", "Successes needed"]
        table = Table(
            "Each look: the successes still needed, the exact p-value, and exact conditional power.",
            [*counts, "p, one-sided", "Null", "Alternative", "Trend"],
            [_power_row(self.monitor.at(look)) for look in self.monitor.looks if look.analysed],
            [note],
            spans=[("", 6), ("Conditional power under the", 3)],
            key="conditional-power-table",
        )
        return Group(self._power_finding(), table)

    @property
    def _good_arm(self) -> str:
        """Where an event speaks for the treatment."""
        return self.words.treatment if self.words.scale.sign > 0 else self.words.control

    def _stops_at(self, look: Look, kind: str) -> str:
        bound = self.monitor.bound(look, kind)
        return count_phrase(self.words, None if bound is None else int(bound), kind)

    def _seen(self) -> str:
        events, size = self.monitor.last.tally
        if self.monitor.counts.is_split:
            were = "was" if events == 1 else "were"
            return f"{events} of {fmt.counted(size, 'events')} {were} with {self.words.treatment}"
        return f"{events} of {fmt.counted(size, 'patients')} had the event"

    def _still_needed(self) -> str:
        needed, remaining = self.monitor.successes_still_needed, self.monitor.remaining
        if not needed:
            return "The final test is already certain to be passed."
        if needed > remaining:
            return "The final test can no longer be passed."
        if self.monitor.counts.is_split:
            good = f"be with {self._good_arm}"
        else:
            good = "have the event" if self.words.scale.sign > 0 else "be free of the event"
        return f"To pass the final test, at least {needed} of the remaining {remaining} must {good}."

    def _course(self, kind: str) -> list[tuple[int, int]]:
        """The size and the successes on one boundary: at the looks held and, while the trial goes on, those to come."""
        course = self.monitor.boundaries if self.comparison.kind.has_ended else self.monitor.whole_course
        return _possible(course.sizes, getattr(course, kind))

    def _path_figure(self, alt: str) -> Figure:
        words, plan = self.words, self.monitor.counts
        tallies = [look.tally for look in self.comparison.looks if look.analysed and not look.is_review]
        results = [Result(size, 100 * events / size) for events, size in tallies if size]
        lines = []
        for kind in _KINDS:
            if points := [(size, 100 * plan.flipped(count, size) / size) for size, count in self._course(kind)]:
                lines.append(Boundary(kind, kind.capitalize(), points))
        null = plan.null if plan.sign > 0 else 1 - plan.null
        axis = ValueAxis(f"{shortened(count_heading(words), 30)} (%)", null=100 * null)
        panel = Panel(axis, lines, Path("Observed", results, from_origin=False))
        if plan.is_split:
            caption = (
                f"The share of the events with {words.treatment} at each look, against the boundaries. The grey line "
                f"is the share to expect at {words.an_effect(0.0)}."
            )
        else:
            caption = (
                "The observed rate at each look, against the boundaries. The grey line is the null rate of "
                f"{words.null}."
            )
        svg = boundary_figure([panel], SizeAxis(plan.unit.capitalize(), plan.size))
        return Figure(caption, alt, svg, "path-figure")

    def _table(self) -> Table | None:
        words, monitor = self.words, self.monitor
        if all(monitor.bound(look, kind) is None for look in monitor.looks for kind in _KINDS):
            return None
        rows = []
        for look, size in zip(monitor.looks, monitor.sizes, strict=True):
            events = look.tally[0] if look.analysed else fmt.ABSENT
            limits = [self._stops_at(look, kind) for kind in _KINDS]
            rows.append([look.name, size, events, *limits, self.crossed_cell(look)])
        notes = [self._error_note()] if monitor.counts.is_split else []
        columns = ["Look", words.unit.capitalize(), count_heading(words), "Stop for futility", "Stop for efficacy"]
        return Table(
            "The boundaries at each look held.",
            [*columns, "Crossed"],
            rows,
            [*notes, *self.out_of_turn_notes()],
            key="boundaries-table",
        )

    def _error_note(self) -> str:
        plan = self.comparison.plan
        ahead = "" if self.monitor.last.spec.final else ", and the remaining looks as planned"
        designed = plan.counts_at(plan.spec.allocation).alpha_spent[-1]
        return (
            f"The counts are set from each look's own events and time at risk. With these looks{ahead}, the type I "
            f"error is {fmt.probability(self.monitor.alpha_attained, 4)}; as designed, it was "
            f"{fmt.probability(designed, 4)}."
        )

    def _unplanned_size_note(self) -> Note | None:
        spec = self.comparison.plan.spec
        has_fixed_counts = any(rule.events for rule in (spec.efficacy, spec.futility) if rule)
        if not has_fixed_counts or self.monitor.sizes[-1] in self.monitor.counts.sizes:
            return None
        text = "The rule's fixed counts are for the planned sizes only, and this look is not at one of them."
        return Note(text, "For the statistician.")

    def _power_finding(self) -> Finding | None:
        words, powers, sentences = self.words, self.monitor.powers(), []
        if (trend := powers["trend"]) is not None:
            truth = words.measure if self.monitor.counts.is_split else "rate"
            sentences.append(f"If the {truth} stays as observed, the trial has {a_chance(trend)} of success.")
        if (hoped := self.comparison.plan.spec.alternative) is not None:
            chance = fmt.percent(powers["alternative"])
            sentences.append(f"If it is {words.given(hoped)}, as the design hoped, the chance is {chance}.")
        return Finding(" ".join(sentences)) if sentences else None


def _possible(sizes: Sequence[int], counts: Sequence[int]) -> list[tuple[int, int]]:
    """Without the looks whose count no data could give."""
    return [(size, count) for size, count in zip(sizes, counts, strict=True) if size and 0 <= count <= size]


def _power_row(monitor: CountMonitor) -> list[object]:
    look, needed = monitor.last, monitor.successes_still_needed
    events, size = look.tally
    is_settled = needed == 0 or needed > monitor.remaining
    chances = [fmt.percent(power, exact=is_settled) for power in monitor.powers().values()]
    return [look.name, size, events, monitor.remaining, needed, fmt.p_value(look.p_one_sided), *chances]

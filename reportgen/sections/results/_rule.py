"""What a page says and draws of a stopping rule, and the part of it that is the same on the z scale and in counts."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

from reportgen.analysis import Comparison, Look
from reportgen.analysis.monitoring import Monitor
from reportgen.blocks import Block, Table
from reportgen.blocks import format as fmt
from reportgen.sections._boundary_figure import Panel
from reportgen.sections._views import words_of
from reportgen.sections._words import Words


@dataclass(frozen=True, repr=False)
class RuleWording(ABC):
    comparison: Comparison
    monitor: Monitor

    @property
    def words(self) -> Words:
        return words_of(self.comparison)

    @abstractmethod
    def boundaries(self, alt: str) -> Block:
        """The path through the boundaries, and the table of the looks held."""

    @abstractmethod
    def thumbnail(self) -> Panel | None:
        """The path for page one, where higher is better and the planned end is at 1."""

    @abstractmethod
    def conditional_power(self) -> Block:
        """For a monitor that has it."""

    def standing(self, before: str) -> tuple[str, str] | None:
        """A lead and a sentence on the latest test, where it cannot be said in terms of z."""
        return None

    def while_untested(self) -> Table | None:
        """The boundaries that apply to a hypothesis that holds no alpha, if any do."""
        return None

    def reminders(self) -> list[str]:
        """For the operator: what to record in the trial file."""
        return []

    def crossed_cell(self, look: Look) -> str:
        if look.is_unknown:
            return "Not known"
        standing = self.comparison.standing
        names = ["harm"] if look in standing.harm_looks else []
        if boundary := standing.crossed_at(look):
            names.append(self.words.boundary(boundary))
        if names:
            return fmt.capitalised(" and ".join(dict.fromkeys(names)))
        return "No claim" if look in standing.looks_in_vain else "None"

    def amendment_notes(self) -> list[str]:
        plan, notes = self.comparison.plan, []
        if plan.before and plan.amendment and plan.size:
            notes.append(
                f"The plan was amended, and now ends at {self.words.size(plan.size)}. Each look keeps the boundaries "
                "of the plan that it was held under, and the error that it spent."
            )
        usual = [f"{fmt.number(look.z, 3)} ({look.name.lower()})" for look in self.monitor.looks if look.weighted]
        if usual:
            notes.append(
                "Since the size was changed with knowledge of the arms, later looks give the weighted z of Cui, Hung "
                "and Wang, which keeps the shares and boundaries of the earlier plan. The usual z is "
                f"{fmt.listed(usual)}."
            )
        return notes

    def out_of_turn_notes(self) -> list[str]:
        if (nearest := self.monitor.out_of_turn) is None:
            return []
        return [
            f"The rule names its looks by number. This is look {self.monitor.last.number}, and has that look's "
            f"boundaries, though its information is nearest to that planned for look {nearest}."
        ]

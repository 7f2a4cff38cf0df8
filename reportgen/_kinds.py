"""The kinds of report, and what each holds."""

from dataclasses import dataclass


@dataclass(frozen=True)
class ReportKind:
    """`name` is as results.json and the manifest have it. Code asks what a kind holds, and never for its name."""

    name: str
    has_looks: bool = True  # it is of a trial with data, and not of the plan alone
    has_ended: bool = False  # nothing is still to come, so it speaks in the past and predicts nothing
    is_pooled: bool = False  # nothing in it is by arm
    is_coded: bool = False  # its arms are letters

    @property
    def is_by_arm(self) -> bool:
        return self.has_looks and not self.is_pooled

    @property
    def holds_verdicts(self) -> bool:
        """It names the arms, and so can say which is better."""
        return self.is_by_arm and not self.is_coded

    @property
    def holds_predictions(self) -> bool:
        return self.holds_verdicts and not self.has_ended

    def is_closed(self, *, unblinded: bool) -> bool:
        """Whether only the committee and its statistician may read it."""
        if self.has_ended:
            return not unblinded
        return self.is_by_arm


DESIGN = ReportKind("design", has_looks=False)
INTERIM = ReportKind("interim")
OPEN = ReportKind("open", is_pooled=True)
CODED = ReportKind("coded", is_coded=True)
FINAL = ReportKind("final", has_ended=True)

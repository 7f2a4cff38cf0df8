"""The kinds of report, and what each holds."""

from dataclasses import dataclass


@dataclass(frozen=True)
class ReportKind:
    """`name` is as results.json and the manifest have it. Code asks what a kind holds, and never for its name."""

    name: str
    folder: str  # within the look's folder, if it is made at a look
    notebook: str | None  # the shipped one
    has_looks: bool = True  # it is of a trial with data, and not of the plan alone
    has_ended: bool = False  # nothing is still to come, so it speaks in the past and predicts nothing
    is_pooled: bool = False  # nothing in it is by arm
    is_coded: bool = False  # its arms are letters
    is_rehearsal: bool = False  # its arms are dummies
    is_of_meeting: bool = False  # the closed report of a look, which is made together with the open one
    is_of_many: bool = False  # it is of many finished trials, and so of no one trial's meetings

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

    @property
    def is_real_analysis(self) -> bool:
        """The closed report of a look, or the final report."""
        return self.is_of_meeting or (self.has_ended and not self.is_of_many)

    def is_closed(self, *, unblinded: bool) -> bool:
        """Whether only the committee and its statistician may read it."""
        if self.has_ended:
            return not unblinded
        return self.is_by_arm


DESIGN = ReportKind("design", "design", "design", has_looks=False)
INTERIM = ReportKind("interim", "closed", "interim", is_of_meeting=True)
OPEN = ReportKind("open", "open", "open", is_pooled=True)
CODED = ReportKind("coded", "send", "coded", is_coded=True)
REHEARSAL = ReportKind("rehearsal", "rehearsal", "interim", is_rehearsal=True)
FINAL = ReportKind("final", "final", "final", has_ended=True)
PORTFOLIO = ReportKind("portfolio", "portfolio", "portfolio", has_ended=True, is_of_many=True)
# No notebook makes the listings, since it would hold the patients' rows.
LISTINGS = ReportKind("listings", "listings", None)
# A request's addendum has no Interpretation and nothing for a user to change, so no notebook makes it either.
REQUEST = ReportKind("request", "request", None)

KINDS = {kind.name: kind for kind in (DESIGN, INTERIM, OPEN, CODED, REHEARSAL, FINAL, PORTFOLIO, LISTINGS, REQUEST)}

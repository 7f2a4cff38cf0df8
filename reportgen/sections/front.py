"""The top of a report's first page."""

from reportgen.analysis import PlannedTrial, PooledTrial, TrialAtLook
from reportgen.blocks import Block, Cover, Facts, Group
from reportgen.blocks import format as fmt
from reportgen.results_json import report_values
from reportgen.sections._exploratory import exploratory
from reportgen.sections._notes import at_the_head
from reportgen.sections._verbatim import verbatim
from reportgen.sections._views import words_of

__all__ = ["cover"]

# For the cover, and for the running head.
_LABELS = {
    "design": ("Design report", "Design report"),
    "interim": ("Closed report to the data monitoring committee, look {look}{occasion}", "Closed report, look {look}"),
    "coded": ("Closed report with coded arms, look {look}{occasion}", "Coded report, look {look}"),
    "open": ("Open report, look {look}{review}{pooled}", "Open report, look {look}"),
    "rehearsal": ("Rehearsal of the closed report for look {look}{review}, on dummy arms", "Rehearsal, look {look}"),
    "final": ("Final report", "Final report"),
}
_ORDINALS = ("first", "second", "third", "fourth", "fifth", "sixth", "seventh", "eighth", "ninth")
_NUMBERS = ("one", "two", "three", "four", "five", "six", "seven", "eight", "nine")


def cover(subject: PlannedTrial) -> Block:
    """The title, the running heads, and what is being compared. It also gives results.json its numbers."""
    return Group(
        _own_words(subject),
        _title(subject),
        exploratory(subject.whole),
        at_the_head(subject),
        _details(subject),
        values=report_values(subject),
    )


def _authors(trial: PlannedTrial) -> tuple[str, ...]:
    return trial.whole.trial.authors if trial.kind.has_ended else ()


def _own_words(trial: PlannedTrial) -> Block | None:
    study, whole = trial.first.study, trial.whole
    looks = trial.first.looks if isinstance(trial, TrialAtLook | PooledTrial) else ()
    return verbatim(
        trial,
        study.trial.model_copy(update={"authors": _authors(trial)}),
        study.endpoint,
        study.design,
        [arm.name for arm in whole.treatment_arms.values()],
        [(spec.name, spec.population) for spec in whole.endpoints.values()],
        trial.options.statements,
        [look.cohort for look in looks],
        trial.answers,
        [(look.prepared_by, look.protocol, look.recommendation) for look in whole.looks],
    )


def _title(trial: PlannedTrial) -> Cover:
    identity, options, cutoff = trial.whole.trial, trial.options, trial.cutoff
    label, running = _LABELS["rehearsal" if trial.whole.is_rehearsal else trial.kind.name]
    review = f" ({'safety review' if trial.is_safety_review else 'review'})" if trial.is_review else ""
    running += review
    if cutoff:
        running += f" · data to {fmt.date(cutoff)}"
    return Cover(
        identity.title or identity.id,
        trial=identity.id,
        label=label.format(
            look=trial.look_number, pooled=_pooled_arms(trial), occasion=_occasion(trial), review=review
        ),
        running=running.format(look=trial.look_number),
        banner=_banner(trial),
        date=cutoff.isoformat() if cutoff else None,
        paper=options.paper,
        authors=_authors(trial),
        numbering=None if options.numbering == "plain" else options.numbering,
        spelling=options.spelling,
        paragraphs=[(paragraph.section, paragraph.text) for paragraph in options.paragraphs],
    )


def _occasion(trial: PlannedTrial) -> str:
    """A review, or which of the planned analyses this is."""
    if trial.is_review:
        return ": a safety review" if trial.is_safety_review else ": a review, with no test"
    held, planned = sum(not look.review for look in trial.whole.looks), len(trial.first.plan.spec.timing)
    if not 0 < held < planned:
        return ""
    if planned > len(_ORDINALS):
        return f": analysis {held} of the {planned} planned"
    return f": the {_ORDINALS[held - 1]} of {_NUMBERS[planned - 1]} planned analyses"


def _pooled_arms(trial: PlannedTrial) -> str:
    if words_of(trial.first).one_arm:
        return ""
    return ": all arms pooled" if len(trial.whole.treatment_arms) > 1 else ": both arms pooled"


def _banner(trial: PlannedTrial) -> str:
    warning = _warning(trial)
    if not trial.whole.source.changed:
        return warning
    return f"EXPLORATORY · {warning}" if warning else "EXPLORATORY: made with changes to the trial file"


def _warning(trial: PlannedTrial) -> str:
    if trial.whole.is_rehearsal:
        return "REHEARSAL: the arms are dummies, and no difference between them is real"
    if not trial.closed:
        return ""
    if trial.kind.has_ended:
        return "CONFIDENTIAL: closed results, the trial is not yet unblinded"
    return "CONFIDENTIAL: closed results, for the data monitoring committee only"


def _details(trial: PlannedTrial) -> Facts:
    identity, primary = trial.whole.trial, _primary_endpoints(trial)
    pairs = [
        ("Authors", "; ".join(_authors(trial))),
        ("Registration", identity.registration),
        _arms(trial),
        ("Primary endpoints" if len(primary) > 1 else "Primary endpoint", "; ".join(primary)),
        ("Data cut-off", fmt.date(trial.cutoff) if trial.cutoff else None),
        *_meeting(trial),
        ("Source", identity.source),
    ]
    # Run together where page one has results to make room for.
    return Facts(pairs, run_in=trial.kind.is_by_arm)


def _arms(trial: PlannedTrial) -> tuple[str, str]:
    words, treatments = words_of(trial.first), [arm.name for arm in trial.whole.treatment_arms.values()]
    if words.one_arm:
        return "Treatment", f"{words.treatment}, in a single arm"
    if len(treatments) == 1:
        return "Comparison", f"{words.treatment} against {words.control}"
    named = fmt.listed(treatments)
    if any("," in name or " and " in name for name in treatments):
        named = f"{'; '.join(treatments[:-1])}; and {treatments[-1]}"
    return "Comparison", f"{named}, each against {words.control}"


def _primary_endpoints(trial: PlannedTrial) -> list[str]:
    """The open report names them, and no more."""
    whole = trial.whole
    if trial.kind.is_pooled:
        return [whole.endpoint.name, *(spec.name for spec in whole.endpoints.values() if spec.role == "primary")]
    primary = {each.question.endpoint: words_of(each) for each in trial.comparisons if each.role == "primary"}
    if len(primary) > 2 and trial.kind.is_by_arm:
        return [f"{len(primary)} in all", "see the Results"]
    return [f"{words.study.endpoint.name} ({words.measure_in_full}; {words.direction})" for words in primary.values()]


def _meeting(trial: PlannedTrial) -> list[tuple[str, str | None]]:
    """Who prepares the reports, and the protocol, stay as they were until a look gives another."""
    latest_first = list(reversed(trial.whole.looks))
    if not latest_first:
        return []
    meeting = latest_first[0].meeting
    return [
        ("Meeting", fmt.date(meeting) if meeting else None),
        ("Protocol", next((look.protocol for look in latest_first if look.protocol), None)),
        ("Prepared by", next((look.prepared_by for look in latest_first if look.prepared_by), None)),
    ]

"""The top of a report's first page."""

from reportgen.analysis import Comparison, PlannedTrial, TrialAtLook
from reportgen.blocks import Block, Custom, Group, Note, facts
from reportgen.blocks import format as fmt
from reportgen.results_json import report_values
from reportgen.sections._comparisons import comparison_name
from reportgen.sections._notes import at_the_head
from reportgen.sections._verbatim import verbatim
from reportgen.sections._views import words_of

__all__ = ["cover"]

_LABELS = {
    "design": ("Design report", "Design report"),
    "interim": ("Closed report to the data monitoring committee, look {look}", "Closed report, look {look}"),
    "coded": ("Closed report with coded arms, look {look}", "Coded report, look {look}"),
    "open": ("Open report, look {look}: both arms pooled", "Open report, look {look}"),
    "rehearsal": ("Rehearsal of the closed report for look {look}, on dummy arms", "Rehearsal, look {look}"),
    "final": ("Final report", "Final report"),
}


def _left_out(subject: PlannedTrial) -> Block | None:
    """For a copy of a notebook that has no cell for all the comparisons. It gives the primary ones in full."""
    if not subject.others or subject.kind.is_pooled:
        return None
    if not subject.kind.has_looks:
        others = fmt.listed([f"“{comparison_name(each)}”" for each in subject.comparisons[1:]])
        note = Note(f"The Interpretation in this layout leaves out {others}.", "Not the whole trial.")
        return Custom("stand_in", instead_of="further-beliefs-table", shown=note.items())
    missing = [f"“{comparison_name(each)}”" for each in subject.comparisons if each.role != "primary"]
    text = "The Results in this layout leave out the table of all comparisons and any testing procedure"
    text += f", and have no section on {fmt.listed(missing, 'or')}." if missing else "."
    return Custom("stand_in", instead_of="comparisons-table", shown=Note(text, "Not the whole trial.").items())


def _primary_endpoints(subject: PlannedTrial) -> list[str]:
    """The open report names them, and no more."""
    whole = subject.whole
    if subject.kind.is_pooled:
        return [whole.endpoint.name, *(spec.name for spec in whole.endpoints.values() if spec.role == "primary")]
    primary = {each.question.endpoint: words_of(each) for each in subject.comparisons if each.role == "primary"}
    if len(primary) > 2 and isinstance(subject, TrialAtLook | Comparison):
        return [f"{len(primary)} in all", "see the Results"]
    return [f"{words.study.endpoint.name} ({words.measure_in_full}; {words.direction})" for words in primary.values()]


def _meeting(subject: PlannedTrial) -> list[tuple[str, str | None]]:
    """Who prepares the reports, and the protocol, stay as they were until a look gives another."""
    if not (looks := subject.whole.looks[::-1]):
        return []
    return [
        ("Meeting", fmt.date(looks[0].meeting) if looks[0].meeting else None),
        ("Protocol", next((look.protocol for look in looks if look.protocol), None)),
        ("Prepared by", next((look.prepared_by for look in looks if look.prepared_by), None)),
    ]


def _details(subject: PlannedTrial, pairs: list[tuple[str, str | None]]) -> Block:
    """Run together where page one has results to make room for."""
    return (
        Custom(**facts(pairs).items()[0], run_in=True)
        if isinstance(subject, TrialAtLook | Comparison)
        else facts(pairs)
    )


def cover(subject: PlannedTrial) -> Block:
    """The title, the running heads, and what is being compared. It also gives results.json its numbers."""
    study, words, kind = (
        subject.study,
        words_of(subject),
        "rehearsal" if subject.study.is_rehearsal else subject.kind.name,
    )
    look, cutoff = subject.look_number or None, subject.cutoff
    label, running = (text.format(look=look) for text in _LABELS[kind])
    if words.one_arm:
        label = label.removesuffix(": both arms pooled")
    readers = "the trial is not yet unblinded" if kind == "final" else "for the data monitoring committee only"
    banner = f"CONFIDENTIAL: closed results, {readers}" if subject.closed else ""
    if study.is_rehearsal:
        banner = "REHEARSAL: the arms are dummies, and no difference between them is real"
    arms = f"{words.treatment}, in a single arm" if words.one_arm else f"{words.treatment} against {words.control}"
    treatments, primary = [arm.name for arm in subject.whole.treatment_arms.values()], _primary_endpoints(subject)
    if len(treatments) > 1:
        label = label.replace("both arms", "all arms")
        is_plain = not any("," in name or " and " in name for name in treatments)
        named = fmt.listed(treatments) if is_plain else f"{'; '.join(treatments[:-1])}; and {treatments[-1]}"
        arms = f"{named}, each against {words.control}"
    options, authors = subject.options, study.trial.authors if kind == "final" else ()
    cohorts = [look.cohort for look in getattr(subject, "looks", ())]
    return Group(
        verbatim(
            subject,
            study.trial.model_copy(update={"authors": authors}),
            study.endpoint,
            study.design,
            treatments,
            [(spec.name, spec.population) for spec in subject.whole.endpoints.values()],
            options.statements,
            cohorts,
            subject.answers,
            [(look.prepared_by, look.protocol, look.recommendation) for look in subject.whole.looks],
        ),
        Custom(
            "cover",
            title=study.trial.title or study.trial.id,
            trial=study.trial.id,
            label=label,
            running=running + (f" · data to {fmt.date(cutoff)}" if cutoff else ""),
            banner=banner,
            date=cutoff and cutoff.isoformat(),
            paper=options.paper,
            authors=authors,
            numbering=None if options.numbering == "plain" else options.numbering,
            spelling=options.spelling,
            paragraphs=[(paragraph.section, paragraph.text) for paragraph in options.paragraphs],
        ),
        at_the_head(subject),
        _details(
            subject,
            [
                ("Authors", "; ".join(authors)),
                ("Registration", study.trial.registration),
                ("Treatment" if words.one_arm else "Comparison", arms),
                ("Primary endpoints" if primary[1:] else "Primary endpoint", "; ".join(primary)),
                ("Data cut-off", fmt.date(cutoff) if cutoff else None),
                *_meeting(subject),
                ("Source", study.trial.source),
            ],
        ),
        _left_out(subject),
        values=report_values(subject),
    )

"""An analysis in brief, outside a report: as a tidy data frame, and as Jupyter shows it."""

import html
from collections.abc import Sequence
from dataclasses import asdict, dataclass, fields
from typing import TYPE_CHECKING

from reportgen._explorable import p_text, with_interval
from reportgen._numbers import ABSENT, number
from reportgen._query import Query
from reportgen.analysis._comparison import Comparison
from reportgen.analysis._planned import PlannedTrial

if TYPE_CHECKING:
    from pandas import DataFrame

_NUMBERS = ("estimate", "lower", "upper", "size", "z", "p")


@dataclass(frozen=True)
class _Result:
    """One row of the tidy frame."""

    endpoint: str
    arm: str
    look: int
    measure: str
    estimate: float | None
    lower: float | None
    upper: float | None
    size: float | None
    z: float | None
    p: float | None
    claim: str
    boundary: str | None
    claim_look: int | None


def _result(comparison: Comparison) -> _Result:
    """At the look of its report. The numbers of an earlier analysis stay in that look's row."""
    look, standing = comparison.now, comparison.standing
    numbers: Sequence[float | None] = [None] * len(_NUMBERS)
    if comparison.is_current:
        lower, upper = look.natural_model_interval or (None, None)
        numbers = look.natural_estimate, lower, upper, look.known_size, look.z, look.p
    return _Result(
        endpoint=comparison.question.endpoint,
        arm=comparison.question.arm,
        look=comparison.look_number,
        measure=comparison.study.endpoint.measure,
        claim=standing.claim,
        boundary=standing.boundary,
        claim_look=standing.look.number if standing.look else None,
        **dict(zip(_NUMBERS, numbers, strict=True)),
    )


def results_frame(at_looks: Sequence[Sequence[Comparison]]) -> "DataFrame":
    """`at_looks` has the trial's comparisons as they stood at each look."""
    import pandas

    rows = [asdict(_result(each)) for history in zip(*at_looks, strict=True) for each in history]
    frame = pandas.DataFrame(rows, columns=[field.name for field in fields(_Result)])
    return frame.astype(dict.fromkeys(_NUMBERS, "float64") | {"claim_look": "Int64"})


def comparisons_html(trial: PlannedTrial, comparisons: Sequence[Comparison]) -> str:
    columns = ["Endpoint", "Treatment", "Look", "Measure", "Estimate (95% interval)", "p", "Claim", "Boundary crossed"]
    note = "Intervals and two-sided p-values are nominal. results() gives every look."
    return summary_html(trial, columns, [_cells(each) for each in comparisons], note, trial.open_queries)


def _cells(comparison: Comparison) -> list[str]:
    look, standing = comparison.now, comparison.standing
    centre, ends = look.natural_estimate, look.natural_model_interval
    if look.has_two_analyses and look.centre is not None:
        centre, ends = look.scale.natural(look.centre), look.centre_interval
        ends = look.scale.natural_range(ends) if ends else None
    estimate = with_interval(centre, ends)
    if look.has_two_analyses:
        estimate += ", without covariates"
    claim = standing.claim.replace("_", " ")
    if standing.claim != "nominal":
        claim = f"{standing.aim.replace('non_', 'non-').replace('_', ' ')}: {claim}"
    if standing.look and standing.look is not look:
        claim += f" (on the data of look {standing.look.number})"
    if standing.worse:
        claim += "; nominally worse"
    boundary: str = standing.boundary or ABSENT
    if standing.crossed and comparison.tested_looks[-1] is not look:
        boundary += f", at look {comparison.tested_looks[-1].number}"
    if standing.harm_rule == "crossed_earlier":
        boundary = f"{boundary}; harm, earlier" if standing.boundary else "harm, earlier"
    return [
        comparison.study.endpoint.name,
        comparison.study.trial.treatment,
        str(look.number) if look.analysed else ABSENT,
        look.scale.measure.label,
        estimate,
        p_text(look.printed_p),
        claim,
        boundary,
    ]


def sizes_html(trial: PlannedTrial, sizes: Sequence[tuple[str, int | None, int | None, str]]) -> str:
    """Each endpoint's name, its size so far and as planned, and what those count."""
    rows = [[name, number(size), number(target), unit] for name, size, target, unit in sizes]
    note = "The arms are pooled: this holds nothing that compares the arms."
    return summary_html(trial, ["Endpoint", "So far", "Planned", "Counted in"], rows, note, trial.open_queries)


def comparisons_text(trial: PlannedTrial, comparisons: Sequence[Comparison]) -> list[str]:
    lines = [" · ".join(_headings(trial))]
    for endpoint, treatment, look, measure, estimate, p, claim, boundary in map(_cells, comparisons):
        crossed = "" if boundary == ABSENT else f"; boundary crossed: {boundary}"
        lines.append(f"{endpoint}, {treatment}, look {look}: {measure} {estimate}, nominal p {p}; {claim}{crossed}")
    return [*lines, *(f"Open query: {query.text}" for query in trial.open_queries)]


def _headings(trial: PlannedTrial) -> list[str]:
    about = trial.whole.trial
    title = f"{about.title or about.id}: {'final analysis' if trial.kind.has_ended else f'look {trial.look_number}'}"
    if trial.cutoff:
        title += f", data to {trial.cutoff.isoformat()}"
    headings = [title]
    if keys := trial.whole.source.changed_keys:
        headings.insert(0, f"EXPLORATORY: with changes to {', '.join(keys)}")
    if trial.whole.is_rehearsal:
        headings.insert(0, "REHEARSAL: the arms are dummies")
    elif trial.closed:
        headings.insert(0, "CONFIDENTIAL: closed results")
    return headings


def summary_html(
    trial: PlannedTrial, columns: Sequence[str], rows: Sequence[Sequence[str]], note: str, queries: Sequence[Query]
) -> str:
    head = _tagged("h4", _headings(trial))
    notes = [note, *(f"Open query: {query.text}" for query in queries)]
    body = "".join(f"<tr>{_tagged('td', row)}</tr>" for row in rows)
    table = f"<table><thead><tr>{_tagged('th', columns)}</tr></thead><tbody>{body}</tbody></table>"
    # The classes keep Jupyter from reading a user's dollar signs as mathematics.
    return f'<div class="tex2jax_ignore mathjax_ignore">{head}{table}{_tagged("p", notes)}</div>'


def _tagged(tag: str, texts: Sequence[str]) -> str:
    return "".join(f"<{tag}>{html.escape(text)}</{tag}>" for text in texts)

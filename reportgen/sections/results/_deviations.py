"""Protocol deviations, by category and by site: by arm in a closed report, and together in an open one."""

from reportgen._terms import sentence_case
from reportgen.analysis import DeviationCount, DeviationCounts, Groups, deviations_in
from reportgen.blocks import Block, Finding, Group, Row, Table, detail, needs
from reportgen.blocks import format as fmt
from reportgen.sections._views import AnyView
from reportgen.sections.results._cells import headings, in_parts, shares

_MOST_SITES_IN_BODY = 15


def _sentence(overall: DeviationCount) -> str:
    total, patients, size = (sum(counts) for counts in (overall.deviations, overall.patients, overall.of))
    if not total:
        return "No protocol deviation is recorded."
    said = f"{patients:,} of {size:,} patients ({fmt.share(patients, size)}) had a protocol deviation"
    major = "" if overall.major is None else f", and {sum(overall.major):,} a major one"
    return f"{said}{major}. The data record {fmt.counted(total, 'deviations')} in all."


def _gaps(view: AnyView, counts: DeviationCounts) -> str:
    lacking = {
        "no date, which may be after the cut-off": counts.undated if view.cutoff else 0,
        "no word on whether major": counts.ungraded,
    }
    parts = [f"{fmt.counted(count, 'deviations')} with {what}" for what, count in lacking.items() if count]
    return f"The counts include {'; and '.join(parts)}." if parts else ""


def _by_category(view: AnyView, counts: DeviationCounts, groups: Groups) -> Block:
    rows = []
    lines = [(sentence_case(name), count) for name, count in counts.categories.items()]
    for place, (name, count) in enumerate([("Any deviation", counts.overall), *lines]):
        rows.append(Row([name, *shares(count.patients, groups)], "" if place else "strong"))
        if count.major is not None and (any(count.major) or not place):
            rows.append(Row(["major", *shares(count.major, groups)], "indented"))
    table = Table(
        "Patients with a protocol deviation, by category.",
        ["", *headings(groups)],
        rows,
        ["Each patient is counted once in a row.", _gaps(view, counts)],
        key="deviations-table",
    )
    return in_parts(table, groups)


def _at_site(count: DeviationCount) -> list[str]:
    cells = [
        f"{patients:,} of {size:,} ({fmt.share(patients, size)})" if size else fmt.ABSENT
        for patients, size in zip(count.patients, count.of, strict=True)
    ]
    return [*cells, fmt.number(sum(count.deviations)), *([] if count.major is None else [fmt.number(sum(count.major))])]


def _by_site(counts: DeviationCounts, groups: Groups) -> Block | None:
    if not counts.sites:
        return None
    table = Table(
        "Patients with a protocol deviation, by site.",
        [
            "Site",
            *groups.names,
            "Deviations in all",
            *([] if counts.overall.major is None else ["Patients with a major one"]),
        ],
        [[name or "Not recorded", *_at_site(count)] for name, count in counts.sites.items()],
        key="deviations-by-site-table",
    )
    parts = in_parts(table, groups)
    return detail(parts) if len(counts.sites) > _MOST_SITES_IN_BODY else parts


@needs("protocol deviations, under data.deviations")
def deviations(view: AnyView) -> Block:
    """The patients with a protocol deviation, by category and by site."""
    if (counts := deviations_in(view.cohort, groups := view.groups)) is None:
        return Group()
    tables = [_by_category(view, counts, groups), _by_site(counts, groups)] if counts.categories else []
    return Group(Finding(_sentence(counts.overall)), *tables)

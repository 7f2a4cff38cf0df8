"""Protocol deviations, counted by category and by site, under the arm randomised."""

from dataclasses import dataclass

import numpy as np

from reportgen.analysis._groups import Groups, categories_of
from reportgen.data import Cohort
from reportgen.stats import Mask


@dataclass(frozen=True)
class DeviationCount:
    """Each list is by group. `patients` had a deviation, and `major` a major one, `of` those who could have."""

    deviations: list[int]
    patients: list[int]
    major: list[int] | None
    of: list[int]


@dataclass(frozen=True)
class DeviationCounts:
    """The categories are in order of frequency. A site with no name is for patients who have none."""

    overall: DeviationCount
    categories: dict[str, DeviationCount]
    sites: dict[str, DeviationCount]
    undated: int
    ungraded: int


def deviations_in(cohort: Cohort | None, groups: Groups) -> DeviationCounts | None:
    if cohort is None or (rows := cohort.deviations) is None:
        return None
    size = cohort.count

    def count(chosen: Mask, among: Groups) -> DeviationCount:
        each = np.bincount(rows.patient[chosen], minlength=size)
        major = None if rows.major is None else np.bincount(rows.patient[chosen & (rows.major == 1)], minlength=size)
        totals = [int(each[members].sum()) for members in among.masks]
        return DeviationCount(
            totals, among.counts(each > 0), None if major is None else among.counts(major > 0), among.sizes
        )

    every = np.ones(len(rows.patient), bool)
    categories = {name: count(chosen, groups) for name, chosen in categories_of(rows.category)}
    sites = [] if cohort.site is None else [*categories_of(cohort.site), ("", cohort.site == "")]
    return DeviationCounts(
        count(every, groups),
        dict(sorted(categories.items(), key=lambda item: -sum(item[1].patients))),
        {name: count(every, groups.among(members)) for name, members in sites if members.any()},
        undated=len(every) if rows.date is None else int(np.isnat(rows.date).sum()),
        ungraded=0 if rows.major is None else int((rows.major < 0).sum()),
    )

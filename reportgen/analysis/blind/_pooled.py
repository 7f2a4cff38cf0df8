"""The view of a trial that the open report gets. It is built from lists of what may pass, so it has nothing to hide."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Self

import numpy as np

from reportgen._kinds import OPEN
from reportgen._query import Query
from reportgen.analysis._completeness import Completeness, completeness_in, without_events
from reportgen.analysis._frames import Frames, digest
from reportgen.analysis._groups import Groups
from reportgen.analysis._held import shares_later_data
from reportgen.analysis._planned import PlannedComparison, PlannedTrial
from reportgen.analysis._projection import Projection, projection_of
from reportgen.analysis._rows import rows_as_used, safety_files, withheld_files, without_files
from reportgen.analysis._summary import sizes_html
from reportgen.analysis.blind._may_pass import (
    CONDUCT,
    DEVIATION,
    DISPOSITION,
    DOSING,
    ENROLMENT,
    EVENT_DISPOSITION,
    EVENTS,
    MEASURED,
    OUTCOMES,
    POOLED_ARM,
    POOLED_LOOK,
    POOLED_QUERY,
    POOLED_STUDY,
    TOTALS,
    VARIABLE,
    only,
)
from reportgen.analysis.queries import pooled_queries
from reportgen.analysis.queries._arms import held_back
from reportgen.analysis.safety._population import Treated
from reportgen.analysis.safety._review import SafetyReview
from reportgen.data import DEVIATIONS, EXCLUDED, SUBJECTS, Cohort, FileRows, Patients, patients_at_looks
from reportgen.errors import InputError
from reportgen.outcomes import Observations, Sample
from reportgen.outcomes.horizon import is_death
from reportgen.stats import Labels, repeats_arm
from reportgen.stats.estimation import Arm
from reportgen.trial import (
    PRIMARY,
    ArmSpec,
    LookSpec,
    ResultSpec,
    Study,
    endpoint_keys,
    first_plans,
    lineage,
    outcome_of,
    role_of,
    scale_of,
)

if TYPE_CHECKING:
    from pandas import DataFrame


@dataclass(frozen=True, repr=False)
class PooledLook:
    spec: LookSpec
    size: int | None
    total: Arm | None
    cohort: Cohort | None
    ids: Labels

    @property
    def sample(self) -> Sample | None:
        """The patients with a known outcome, as if all in one arm."""
        if self.cohort is None or (observed := self.cohort.outcomes) is None:
            return None
        return Sample.of(observed, np.zeros(self.cohort.count, bool), observed.known)


@dataclass(frozen=True, repr=False)
class PooledComparison(PlannedComparison):
    """A comparison's plan, with its endpoint's totals over all the arms. Only the primary's looks have patients."""

    looks: tuple[PooledLook, ...]

    @property
    def now(self) -> PooledLook:
        return self.looks[-1]

    @property
    def target(self) -> int | None:
        """The planned size, unless that is of one comparison among several, and so not of the arms pooled."""
        return self.plan.size if len(self.whole.treatment_arms) == 1 else None


@dataclass(frozen=True, repr=False)
class PooledTrial(PlannedTrial):
    """A trial at one look, with no arm.

    Unless the trial file asks for outcomes, it has none: only the size, `completeness` and `projection` made from them.
    """

    comparisons: tuple[PooledComparison, ...]
    # Only the keys: a reason is free text, which could name an arm or a result.
    _answered: frozenset[str] = frozenset()
    completeness: dict[str, Completeness] = field(default_factory=dict)
    projection: Projection | None = None
    _record: dict[str, FileRows] = field(default_factory=dict)
    _of_rows: tuple[Query, ...] = ()
    _cut_again: tuple[int, ...] = ()

    @classmethod
    def of(cls, study: Study) -> Self:
        study, cuts = held_back(study, patients_at_looks(study))
        blind, shown = _blind(study), _shown_endpoints(study, cuts)
        totals = {
            key: tuple(_pooled_look(study, blind, index, key, cut, shown) for index, cut in enumerate(cuts))
            for key in endpoint_keys(study)
        }
        plans = first_plans(blind)
        comparisons = tuple(PooledComparison(OPEN, plan, totals[plan.study.question.endpoint]) for plan in plans)
        view = cls(OPEN, comparisons, frozenset(study.looks[-1].answered))
        cut_again = tuple(number for number, cut in enumerate(cuts, 1) if cut and shares_later_data(study, number))
        view = replace(view, completeness=completeness_in(study, view.cohort), _cut_again=cut_again)
        if view.first.target:
            view = replace(view, projection=projection_of(view.first.plan, view.first.looks, view, view.cohort))
        view = view if study.report.open.outcomes else view.information_alone()
        return view._with_rows_of(cuts[-1]) if cuts[-1] else view

    def _with_rows_of(self, patients: Patients) -> Self:
        """Of the files whose tables it shows. A count of the rows of patients left out could be one arm's."""
        files = [SUBJECTS, *safety_files(self.cohort), DEVIATIONS] if self.cohort else []
        record = {file: patients.rows[file] for file in files if file in patients.rows}
        if record and {"filter", "other_arm"} & record[SUBJECTS].left_out.keys():
            record = {SUBJECTS: record[SUBJECTS]}
        queries = {query.key: only(query, POOLED_QUERY) for query in patients.queries if set(query.tables) & set(files)}
        return replace(self, _record=record, _of_rows=tuple(queries.values()))

    def information_alone(self) -> Self:
        study, completeness = self.whole, {}
        for key, found in self.completeness.items():
            completeness[key] = found if _counts_its_events(study, key) else without_events(found)
        comparisons = tuple(
            replace(each, looks=tuple(_without_outcomes(study, look) for look in each.looks))
            for each in self.comparisons
        )
        return replace(self, comparisons=comparisons, completeness=completeness)

    @property
    def first(self) -> PooledComparison:
        return self.comparisons[0]

    @property
    def cohort(self) -> Cohort | None:
        return self.first.now.cohort

    @property
    def endpoints(self) -> list[PooledComparison]:
        """One comparison for each."""
        return [each for each in self.comparisons if each.question.arm == self.first.question.arm]

    @cached_property
    def queries(self) -> tuple[Query, ...]:
        found = (*self._of_rows, *pooled_queries(self.whole, self.cohort))
        return tuple(query for query in found if query.key not in self._answered)

    @cached_property
    def withheld_files(self) -> tuple[str, ...]:
        return withheld_files(self.cohort, self.open_queries)

    @cached_property
    def rows(self) -> dict[str, FileRows]:
        return rows_as_used(self._record, self.cohort, self.safety_groups.masks[0]) if self.cohort else {}

    @property
    def groups(self) -> Groups:
        return Groups(("All patients",), (np.ones(self.cohort.count, bool),)) if self.cohort else Groups()

    @property
    def treated(self) -> Treated | None:
        if (cohort := self.cohort) is None:
            return None
        return Treated(np.where(self.safety_groups.masks[0], 0, EXCLUDED), cohort.dosed)

    @property
    def safety_groups(self) -> Groups:
        """The treated, if the data tell who they are."""
        return self.review.groups if self.review else Groups()

    @cached_property
    def review(self) -> SafetyReview | None:
        return self._review(self.look_number)

    @property
    def previous_review(self) -> SafetyReview | None:
        return self._review(self.look_number - 1) if self.look_number > 1 else None

    def is_cut_again(self, number: int) -> bool:
        """An open report reads no stored report, so this is any earlier look with no data of its own."""
        return number in self._cut_again

    def _review(self, number: int) -> SafetyReview | None:
        look = self.first.looks[number - 1]
        if (cohort := look.cohort) is None:
            return None
        groups = Groups(("All patients",), (np.ones(cohort.count, bool),))
        if cohort.dosed is not None:
            groups = Groups(("All treated patients",), (cohort.dosed,))
        return SafetyReview(without_files(cohort, self.withheld_files), groups, look.spec.cutoff, number)

    def inputs(self) -> dict[str, object]:
        looks = [
            [
                look.spec.model_dump(mode="json", exclude_defaults=True),
                look.size,
                *map(digest, (look.total, look.cohort)),
            ]
            for look in self.first.looks
        ]
        further = [[[look.size, digest(look.total)] for look in each.looks] for each in self.endpoints[1:]]
        # These stand in for the outcomes that they were made from.
        conduct = {"conduct": digest({"completeness": self.completeness, "projection": self.projection})}
        return super().inputs() | {"looks": looks} | ({"further": further} if further else {}) | conduct

    def patients(self) -> "DataFrame":
        """As in a closed report, but with no arm, and only the declared columns, since any other could repeat it."""
        return self._frames.patients()

    def outcomes(self, endpoint: str = "primary") -> "DataFrame":
        """As in a closed report, with no arm. Raises `InputError` unless `report.open.outcomes` is true."""
        if not self.whole.report.open.outcomes:
            cause = "the open report has no outcomes; to pool them in it, set report.open.outcomes: true"
            raise InputError(self.whole.problem_at(("report", "open", "outcomes"), cause))
        return self._frames.outcomes(endpoint)

    def adverse_events(self) -> "DataFrame":
        """As in a closed report, with no arm. Raises `InputError` if the open report may not show safety."""
        return self._frames.adverse_events()

    def measurements(self, name: str) -> "DataFrame":
        """As in a closed report, with no arm. Raises `InputError` if the open report may not show safety."""
        return self._frames.measurements(name)

    def _repr_html_(self) -> str:
        sizes = [
            (each.study.endpoint.name, each.now.size, each.target, each.plan.scale.measure.unit)
            for each in self.endpoints
        ]
        return sizes_html(self, sizes)

    @property
    def _frames(self) -> Frames:
        return Frames(self.first.study, self.cohort, self.first.now.ids)


def _blind(study: Study) -> Study:
    """An arm's closing date would show that it was dropped."""
    told = study.report.open.dropped_arms
    arms = {key: arm if told else only(arm, POOLED_ARM) for key, arm in study.trial.treatments.items()}
    blind = Study.model_construct(
        trial=study.trial.model_copy(update={"treatments": arms}),
        looks=tuple(only(look, (*POOLED_LOOK, "dropped") if told else POOLED_LOOK) for look in study.looks),
        amendments=study.blind_to_amendments().amendments,
        report=study.report.used_by("open", len(study.looks)),
        **{name: getattr(study, name) for name in POOLED_STUDY},
    )
    return blind.read_from(study.source)


def _shown_endpoints(study: Study, cuts: Sequence[Patients | None]) -> set[str]:
    options = study.report.open
    # Pooled over a population that repeats an arm, an outcome would be that arm's.
    one_sided = {
        key
        for cut in filter(None, cuts)
        for key, members in (cut.cohort.populations or {}).items()
        if any(repeats_arm(members.astype(float), cut.codes == code) for code in np.unique(cut.codes))
    }

    def may_pass(key: str) -> bool:
        # With one arm there is nothing to pool: its outcome is the result.
        is_pooled = scale_of(study, key).measure.arms > 1 and key not in one_sided
        return is_pooled and options.outcomes is not False and (options.safety or role_of(study, key) != "safety")

    return {key for key in endpoint_keys(study) if all(map(may_pass, lineage(study, key)))}


def _added(arms: list[ArmSpec]) -> Arm:
    def total(key: str) -> float | None:
        values = [getattr(arm, key) for arm in arms]
        return None if None in values else sum(values)

    count, events, exposure, mean = total("n"), total("events"), total("exposure"), None
    if count and total("mean") is not None:
        mean = sum((arm.mean or 0) * (arm.n or 0) for arm in arms) / count
    # Rounded, since the last bits of a sum depend on how it was split between the arms.
    mean, exposure = (None if value is None else float(f"{value:.10g}") for value in (mean, exposure))
    n, cases = (None if value is None else int(value) for value in (count, events))
    by_level = [arm.counts for arm in arms if arm.counts]
    counts = tuple(map(sum, zip(*by_level, strict=True))) if len(by_level) == len(arms) else None
    return Arm(n, cases, mean, None, exposure, sum(arm.pending for arm in arms), counts=counts)


def _pooled_cohort(
    whole: Cohort, *, outcomes: bool, further: Collection[str], safety: bool, disposition: bool
) -> Cohort:
    cohort = only(whole, (*CONDUCT, *(DISPOSITION if disposition else ()), *(DOSING if safety else ())))
    cohort = replace(cohort, variables={name: only(column, VARIABLE) for name, column in whole.variables.items()})
    cohort = replace(cohort, deviations=whole.deviations and only(whole.deviations, DEVIATION))

    def may_pass(observed: Observations) -> bool:
        """A competing event is often death, which tells of safety too."""
        return safety or observed.competing is None

    if outcomes and whole.outcomes and may_pass(whole.outcomes):
        cohort = replace(cohort, outcomes=only(whole.outcomes, OUTCOMES))
    observed = {
        key: only(item, OUTCOMES) for key, item in (whole.further or {}).items() if key in further and may_pass(item)
    }
    populations = {key: members for key, members in (whole.populations or {}).items() if key in further}
    cohort = replace(cohort, further=observed or None, populations=populations or None)
    if safety and whole.adverse_events:
        events = only(whole.adverse_events, (*EVENTS, *(EVENT_DISPOSITION if disposition else ())))
        cohort = replace(cohort, adverse_events=events)
    if safety and whole.measurements:
        measured = {name: only(rows, MEASURED) for name, rows in whole.measurements.items()}
        cohort = replace(cohort, measurements=measured)
    return cohort


def _counts_its_events(study: Study, key: str) -> bool:
    """Whether the endpoint's information is a count of all the events that end follow-up."""
    spec = outcome_of(study, key)
    return scale_of(study, key).measure.size_counts_events and not (spec and spec.competing)


def shows_disposition(study: Study) -> bool:
    """Whether deaths and reasons for leaving may pass. They may be an outcome, or the greater part of one."""
    options = study.report.open
    if options.outcomes is not None:
        return options.outcomes and options.safety
    return options.safety and all(
        _counts_its_events(study, key) and not is_death(study.endpoints.get(key, study.endpoint).name)
        for key in endpoint_keys(study)
    )


def outcome_measurements(study: Study) -> list[str]:
    """The names of the measurements whose file also gives an endpoint its values."""
    if (data := study.data_needed) is None:
        return []
    files = {(Path(spec.file), spec.sheet) for spec in data.all_outcomes if spec.file and spec.value}
    return [name for name, spec in data.measurements.items() if (Path(spec.file), spec.sheet) in files]


def _without_outcomes(study: Study, look: PooledLook) -> PooledLook:
    if cohort := look.cohort:
        hidden = outcome_measurements(study)
        measured = {name: rows for name, rows in (cohort.measurements or {}).items() if name not in hidden}
        cohort = replace(cohort, measurements=measured or None)
        cohort = _pooled_cohort(
            cohort, outcomes=False, further=(), safety=study.report.open.safety, disposition=shows_disposition(study)
        )
    return replace(look, total=only(look.total, ENROLMENT) if look.total else None, cohort=cohort)


def _entry(look: LookSpec, key: str) -> ResultSpec:
    return look if key == PRIMARY else look.endpoints.get(key, ResultSpec())


def _summaries(entries: Sequence[ResultSpec]) -> list[ArmSpec]:
    """At the last of these looks. An arm with none keeps its latest, or the total would show it was dropped."""
    now = entries[-1]
    if not now.treatments:
        return [arm for arm in (now.control, now.treatment) if arm]
    latest = {key: given for entry in entries for key, given in entry.treatments.items()}
    complete = all(given.n is not None or given.events is not None for given in latest.values())
    return [now.control, *latest.values()] if now.control and complete else []


def _pooled_look(
    study: Study, blind: Study, index: int, key: str, patients: Patients | None, passing: set[str]
) -> PooledLook:
    measure, safety, shown = scale_of(study, key).measure, study.report.open.safety, key in passing
    keys, entry = lineage(study, key), _entry(study.looks[index], key)
    # An endpoint that is the same as another, on the same patients, has that one's results.
    giver = next((name for name in keys[:-1] if study.endpoints[name].population), keys[-1])
    entries = [_entry(look, giver if entry.is_from_data else key) for look in study.looks[: index + 1]]
    from_data = entries[-1].is_from_data
    arms = [] if from_data else _summaries(entries)
    total = _added(arms) if arms else None
    cohort = None
    if patients and key == PRIMARY:
        further = {name for name in passing if _entry(study.looks[index], name).is_from_data}
        cohort = _pooled_cohort(
            patients.cohort, outcomes=shown and from_data, further=further, safety=safety, disposition=shown and safety
        )
    if patients and from_data and (observed := patients.cohort.outcomes_of(keys[-1])):
        total = measure.summarise(observed, patients.cohort.in_populations(keys))
    size = measure.size(total) if total else None
    if size is None and len(study.treatment_arms) == 1:  # with more, a typed size is that of one comparison
        size = next(iter(entries[-1].treatments.values()), entries[-1]).size
    if key != PRIMARY and (not shown or getattr(entry, "skip", False)):
        size = total = None
    if not shown and measure.size_counts_events:
        size = None
    if total:
        total = only(total, (*ENROLMENT, *TOTALS) if shown else ENROLMENT)
    return PooledLook(
        blind.looks[index], size, total, cohort, patients.ids if patients and cohort else np.zeros(0, object)
    )

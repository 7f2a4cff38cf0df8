"""A comparison's other analyses. They are nominal: none spends any error or moves a boundary."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal

import numpy as np
from scipy.special import ndtri

from reportgen._explorable import Explorable, p_text, with_interval
from reportgen._numbers import ABSENT
from reportgen._query import Query
from reportgen.analysis._comparison import Comparison
from reportgen.analysis._groups import patients_of
from reportgen.analysis._look import Look, read_look
from reportgen.analysis._method import baseline_columns
from reportgen.analysis._missing import TippingCounts, TippingShift, tipping_of
from reportgen.analysis._planned import PlannedTrial
from reportgen.analysis._summary import summary_html
from reportgen.data import Patients, patients_at_looks
from reportgen.errors import InputError
from reportgen.trial import (
    Location,
    Plan,
    Question,
    Scale,
    Study,
    Variants,
    VariantSpec,
    family_alpha,
    narrowed,
    study_of_variants,
    variant_key,
)

Conclusion = Literal["better", "worse", "neither"]


@dataclass(frozen=True, repr=False, eq=False)
class Variant(Explorable):
    """The `main` comparison at its latest look, with something changed.

    `study` is a trial of this one comparison, with the outcome's keys merged, and `patients` are read and cut by it.
    Those are None where the look has no patient data. `queries` are those that only this analysis raises.
    """

    _DOCUMENTED = ("changes_conclusion", "look", "name")

    key: str
    spec: VariantSpec
    main: Comparison
    study: Study
    patients: Patients | None
    queries: tuple[Query, ...] = ()

    def __repr__(self) -> str:
        return f"<Variant {self.key} of {self.main.question}>"

    def _lines(self) -> Iterator[str]:
        yield f"{self.name}: {self.main.study.endpoint.name}, {self.study.trial.treatment}"
        if self.look:
            yield from self.look._lines()
        else:
            yield self._why_absent

    @property
    def _why_absent(self) -> str:
        return "Withheld while a query is open" if self.is_withheld else "This look has no patient data"

    def _repr_html_(self) -> str:
        rows = [] if self.main.is_withheld else [["Main analysis", *_cells(self.main.now)]]
        rows.append([self.name, *(_cells(self.look) if self.look else [ABSENT, ABSENT, self._why_absent, ABSENT])])
        notes = [f"{self.main.study.endpoint.name}, {self.study.trial.treatment}."]
        notes.append("Intervals and two-sided p-values are nominal.")
        if self.changes_conclusion is not None:
            notes.append(f"This analysis would {'' if self.changes_conclusion else 'not '}change the conclusion.")
        if self.selected_by:
            notes.append("Its patients may have been chosen after randomisation, so it is not by intention to treat.")
        columns = ["Analysis", "Patients", "Measure", "Estimate (95% interval)", "p"]
        trial = PlannedTrial(self.main.kind, (self.main,))
        return summary_html(trial, columns, rows, " ".join(notes), [*self.main.doubts, *self.open_queries])

    @property
    def name(self) -> str:
        """As given, or else its key."""
        return self.spec.name or self.key

    @cached_property
    def plan(self) -> Plan:
        return Plan(self.study, self.study.design, Scale.of(self.study), None)

    @property
    def open_queries(self) -> list[Query]:
        return [query for query in self.queries if not query.is_settled_by(self.main.whole.looks[-1].answered)]

    @property
    def is_withheld(self) -> bool:
        return self.main.is_withheld or any(query.withholds for query in self.open_queries)

    @property
    def has_main_scale(self) -> bool:
        """Whether its estimate is of the same quantity as the main one."""
        own, main = self.plan.scale.measure, self.main.plan.scale.measure
        return (own.label, own.horizon) == (main.label, main.horizon)

    @cached_property
    def look(self) -> Look | None:
        """None if it is withheld, or has no patient data. One that cannot be fitted has its `fit.obstacle`."""
        if self.patients is None or self.is_withheld:
            return None
        look = read_look(self.plan, 0, self.patients)
        return replace(look, spec=look.spec.numbered(self.main.now.number))

    @cached_property
    def tipping(self) -> TippingShift | TippingCounts | None:
        """What the missing outcomes would have to be to change its conclusion, if that was asked."""
        if not self.spec.tipping or self.look is None:
            return None
        return tipping_of(self.study, self.look, threshold_of(self.main))

    @property
    def selected_by(self) -> tuple[str, ...]:
        """The columns of its population that may not have been known at randomisation."""
        known = baseline_columns(self.main.study)
        return tuple(column for column in self.spec.population if column.casefold() not in known)

    @property
    def lacks_the_margin(self) -> bool:
        """The main analysis is against a margin, which has no value on this one's scale."""
        return bool(self.main.plan.scale.no_effect) and not self.plan.scale.no_effect

    @property
    def conclusion(self) -> Conclusion | None:
        """By the main analysis's own threshold. None if it has no test, or asks another question."""
        if self.look is None or self.lacks_the_margin:
            return None
        return conclusion_of(self.look, self.main)

    @property
    def changes_conclusion(self) -> bool | None:
        """Whether it falls otherwise than the main analysis, against the same threshold. None if either has no test."""
        own, main = self.conclusion, conclusion_of(self.main.now, self.main)
        return None if own is None or main is None else own != main


def _cells(look: Look) -> list[str]:
    estimate = with_interval(look.natural_estimate, look.natural_model_interval)
    if look.estimate is None:
        estimate = f"Could not be fitted: {look.fit.obstacle or 'the data give no estimate'}"
    patients = f"{len(look.sample.treated):,}" if look.sample else ABSENT
    p = look.model_p if look.has_two_analyses else look.printed_p
    return [patients, look.scale.measure.label, estimate, p_text(p)]


def boundary_of(main: Comparison) -> float | None:
    """The z for efficacy at its latest look, where it has a boundary of its own and its usual z is held to it."""
    monitor, look = main.monitoring, main.now
    if monitor is None or look not in monitor.looks or main.plan.counts or look.weighted:
        return None
    bound = monitor.z_bound(look, "efficacy") if main.standing.is_monitored else None
    return bound if bound is not None and np.isfinite(bound) else None


def threshold_of(main: Comparison) -> float:
    """The z that counts as passing: its boundary, or else that of a single test at its level."""
    bound = boundary_of(main)
    return -float(ndtri(main.plan.alpha / main.plan.sides)) if bound is None else bound


def conclusion_of(look: Look, main: Comparison) -> Conclusion | None:
    if look.z is None:
        return None
    if look.z >= threshold_of(main):
        return "better"
    is_worse = look.p_worse is not None and look.p_worse < family_alpha(main.whole)
    return "worse" if is_worse else "neither"


def variants_of(
    comparisons: Sequence[Comparison], everyone: Sequence[Patients | None], variants: Variants
) -> tuple[Variant, ...]:
    """By comparison, and then as listed. Their data are read once, and each is fitted when it is first asked for."""
    whole, found = comparisons[0].whole, []
    read: dict[int, Patients | None] = {}
    for each in comparisons:
        own = {place: spec for place, spec in variants.items() if spec.endpoint == each.question.endpoint}
        if not (own and each.looks and each.now.analysed):
            continue
        number = each.now.number
        study = study_of_variants(whole, variants, whole.looks[number - 1])
        cut, main = None, everyone[number - 1]
        if each.now.sample and main:
            cut = read[number] = read.get(number) or read_variants(study, whole)
        for place, spec in own.items():
            question = Question(variant_key(place), each.question.arm)
            patients = cut and patients_of(cut, study, question)
            queries = _own_queries(place, cut, main) if cut and main else ()
            found.append(Variant(str(place[-1]), spec, each, narrowed(study, question), patients, queries))
    return tuple(found)


def read_variants(study: Study, whole: Study | None = None) -> Patients | None:
    """The patients of a study of variants, at its one look. A rehearsal deals them the courses they have in `whole`."""
    try:
        return patients_at_looks(study, whole)[0]
    except InputError as error:
        problems = [replace(each, cause=_placed(each.cause), place=_placed(each.place)) for each in error.problems]
        raise InputError(*dict.fromkeys(problems)) from None


def _placed(text: str) -> str:
    return text.replace("endpoints.analyses.", "analyses.").replace("endpoints.looks[", "looks[")


def _own_queries(place: Location, cut: Patients, main: Patients) -> tuple[Query, ...]:
    known = {(query.text, query.rows) for query in main.queries}
    own = [query for query in cut.queries if (query.endpoint or "").partition("/")[0] == variant_key(place)]
    return tuple(replace(query, remedy=_placed(query.remedy)) for query in own if (query.text, query.rows) not in known)

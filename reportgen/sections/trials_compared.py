"""Final results across unblinded trials, drawn from their results.json."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

from reportgen.blocks import Block, Figure, Group, heading
from reportgen.blocks import format as fmt
from reportgen.blocks.plot import series
from reportgen.sections._across_trials import Effect, by_axis, forest_figures
from reportgen.sections._words import Words, level_name
from reportgen.sections.outcomes import words_for
from reportgen.trial import Trial


class Compared(NamedTuple):
    """One trial under one prior or, with no prior, its nominal result."""

    trial: str
    endpoint: str
    measure: str
    benefit: str
    null_value: float
    part: str
    prior: str
    level: float
    estimate: float | None
    lower: float | None
    upper: float | None
    p_benefit: float | None = None
    p_inferior: float | None = None
    p_equivalent: float | None = None
    p_superior: float | None = None
    # Only for a trial with several comparisons.
    treatment: str = ""


_CHANCES = ("p_benefit", "p_inferior", "p_equivalent", "p_superior")


def comparison_rows(values: Mapping[str, Any]) -> Iterator[Compared]:
    """Those of each primary comparison. A user's own notebook may have left any of this out."""
    results, interpretation = values.get("results", {}), values.get("interpretation", {})
    planned = values.get("design", {}).get("comparisons", {})
    primary = [
        (endpoint, arm, plan)
        for endpoint, arms in planned.items()
        for arm, plan in arms.items()
        if plan.get("endpoint", {}).get("role") == "primary"
    ]
    if not primary and "endpoint" in values:
        yield from _rows(values["trial"], values["endpoint"], results, interpretation)
    for place, (endpoint, arm, plan) in enumerate(primary):
        found, believed = results, interpretation  # the first comparison's are at the top
        if place > 0:
            found, believed = _of_comparison(results, endpoint, arm), _of_comparison(interpretation, endpoint, arm)
        if not found:
            continue
        believed = {"level": interpretation.get("level", 0.95)} | believed
        for row in _rows(values["trial"], plan["endpoint"], found, believed):
            yield row._replace(treatment=plan["treatment"])


def _of_comparison(part: Mapping[str, Any], endpoint: str, arm: str) -> Any:
    return part.get("comparisons", {}).get(endpoint, {}).get(arm, {})


def comparison_table(rows: Sequence[Compared]) -> list[Sequence[object]]:
    """With a heading. The last column, of treatments, is there only if a trial has several comparisons."""
    table: list[Sequence[object]] = [Compared._fields, *rows]
    if any(row.treatment for row in rows):
        return table
    return [row[:-1] for row in table]


def _rows(
    trial: str, endpoint: Mapping[str, Any], results: Mapping[str, Any], interpretation: Mapping[str, Any]
) -> Iterator[Compared]:
    row = partial(Compared, trial, endpoint["name"], endpoint["measure"], endpoint["benefit"], endpoint["null_value"])
    lower, upper = results.get("model_ci", results.get("ci")) or (None, None)
    yield row("results", "", 0.95, results.get("estimate"), lower, upper)
    level = interpretation.get("level", 0.95)
    for name, prior in interpretation.get("priors", {}).items():
        if prior.get("interval"):
            chances = {key: prior[key] for key in _CHANCES}
            yield row("interpretation", name, level, prior["median"], *prior["interval"], **chances)
        else:
            yield row("interpretation", name, level, None, None, None)


def _words(row: Compared) -> Words:
    endpoint = {"name": row.endpoint, "measure": row.measure, "benefit": row.benefit}
    study = Trial.model_validate(
        {
            "format": 1,
            "trial": {"id": "all", "control": "control", "treatment": "treatment"},
            "endpoint": endpoint,
            "design": {"null_value": row.null_value},
        }
    )
    return words_for(study, (row.upper - row.lower) / 4 if row.upper and row.lower else None)


def _name(row: Compared) -> str:
    return f"{row.trial}, {row.endpoint}: {row.treatment}" if row.treatment else row.trial


def _effect(row: Compared) -> Effect:
    words = _words(row)
    ends = [
        words.scale.internal(end)
        for end in (row.lower, row.upper)
        if end is not None and not (end == 0 and words.scale.measure.is_ratio)
    ]
    interval = (min(ends), max(ends)) if len(ends) == 2 else None
    estimate = words.scale.internal(row.estimate) if row.estimate is not None and interval else None
    return Effect(_name(row), words, estimate, interval)


def _effects(rows: Sequence[Compared]) -> Iterator[Effect]:
    """A trial's posteriors stand under its name."""
    priors, above = list(dict.fromkeys(row.prior for row in rows)), None
    for row in rows:
        effect = _effect(row)
        if row.prior:
            if effect.label != above:
                yield replace(effect, is_heading=True)
            above, cells = effect.label, [level_name(row.level), fmt.percent(row.p_benefit)]
            effect = replace(
                effect, label=row.prior, cells=cells, pen=series(priors.index(row.prior)), is_indented=True
            )
        yield effect


def _figures(rows: Sequence[Compared]) -> Iterator[Figure]:
    for title, effects in by_axis(_effects(rows)).items():
        if rows[0].prior:
            caption = (
                f"The posterior median {title} under each prior. Each trial's file defines its own priors, so one name "
                f"may stand for different beliefs."
            )
            words = effects[0].words
            headings = ["Median (interval)", "Level", f"Chance\n{words.better} {words.null}"]
        else:
            caption = f"The final {title} of each trial, with its nominal 95% interval."
            headings = ["Estimate (95% interval)"]
        yield from forest_figures(effects, headings, caption, "across")


def comparison(rows: Sequence[Compared]) -> Block:
    return Group(
        *(
            Group(heading(f"{part.capitalize()}, across unblinded trials", part), *_figures(chosen))
            for part in ("results", "interpretation")
            if (chosen := [row for row in rows if row.part == part])
        )
    )

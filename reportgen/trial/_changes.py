"""Changes that are laid over a trial file, to try another prior, rule or size without touching it."""

import datetime
import os
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

from reportgen.errors import InputError, Problem, raise_any
from reportgen.trial._load import trial_in, variant_problems
from reportgen.trial._model import Study, Trial
from reportgen.trial._schema import validate
from reportgen.trial._variant_spec import VariantSpec
from reportgen.trial._variants import Variants
from reportgen.trial._yaml import CHANGES, MAX_DEPTH, Location, Source

Changes = Mapping[str, Any] | None

# A prior or a rule of another kind has other keys, so it replaces the old one whole.
_KINDS = ("family", "rule")
# YAML 1.1 reads 1:1 as 61, and any other ratio as more.
_LEAST_IN_BASE_60 = 61


def with_changes(trial: Trial, changes: Changes) -> Trial:
    """Checked as a file is. Mappings are merged key by key, None removes a key, and anything else replaces."""
    if changes is not None and not isinstance(changes, Mapping):
        cause = 'expected a mapping in the trial file\'s shape, such as {"design": {"size": 300}}'
        raise InputError(Problem(CHANGES, f"{cause}; from papermill, give it with -y"))
    if not changes:
        return trial
    source = replace(trial.source, undecided=[], problems=[], changed=(*trial.source.changed, *_places(changes, ())))
    source.data = _laid_over(trial.source.data, as_read(changes, (), source), (), source)
    changed = trial_in(source)
    if (spelt := _with_booleans_spelt(source.data)) != source.data:
        trial_in(replace(source, data=spelt))  # or True would pass for the number 1
    if changed.trial.unblinded and not trial.trial.unblinded:
        raise InputError(source.problem(("trial", "unblinded"), "only the trial file itself can unblind a trial"))
    return changed


def variant_from(study: Study, keys: Mapping[str, object]) -> Variants:
    """One entry of `analyses`, from Python. It is checked as a file is."""
    source = Source("variant")
    source.data = as_read(keys, (), source)
    spec, _ = validate(VariantSpec, source, {})
    raise_any(source.problems)
    assert spec is not None
    variants: Variants = {("analyses", "variant"): spec}
    raise_any(replace(problem, file="variant", line=None) for problem in variant_problems(study, variants))
    return variants


def _with_booleans_spelt(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _with_booleans_spelt(part) for key, part in value.items()}
    if isinstance(value, list):
        return [_with_booleans_spelt(part) for part in value]
    return str(value).lower() if isinstance(value, bool) else value


def _places(value: Any, place: Location) -> Iterator[Location]:
    if not (isinstance(value, Mapping) and value and len(place) < MAX_DEPTH):
        yield place
        return
    for key, part in value.items():
        yield from _places(part, (*place, str(key)))


def as_read(value: Any, place: Location, source: Source) -> Any:
    """A Python value as our own reader gives it. It may have come by way of papermill, which reads YAML 1.1.

    A boolean or a decimal keeps its type, so that a key for text refuses it.
    """
    if len(place) > MAX_DEPTH:
        raise InputError(source.problem(place[:1], f"this passes the limit of {MAX_DEPTH} levels of nesting"))
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, Mapping):
        if set(map(str, value)) & {"True", "False", "None"}:
            source.problems.append(source.problem(place, "a key here was read as true, false or nothing"))
        return {str(key): as_read(part, (*place, str(key)), source) for key, part in value.items()}
    if isinstance(value, list | tuple):
        return [as_read(part, (*place, at), source) for at, part in enumerate(value)]
    if value is None or isinstance(value, bool | float):
        return value
    if not isinstance(value, str | int | datetime.date | os.PathLike):
        raise InputError(source.problem(place, f"a trial file cannot hold a {type(value).__name__}"))
    if value == "TODO":
        source.undecided.append(place)
    if "allocation" in place and isinstance(value, int) and value >= _LEAST_IN_BASE_60:
        source.problems.append(source.problem(place, f"a ratio was read as the number {value}"))
    return str(value)


def _laid_over(old: Any, new: Any, place: Location, source: Source) -> Any:
    if not (isinstance(old, dict) and isinstance(new, dict)):
        return new
    if any(key in old and key in new and old[key] != new[key] for key in _KINDS):
        return new
    merged = dict(old)
    for key, value in new.items():
        if value is not None or key == "effect":  # where `null` names the null hypothesis
            merged[key] = _laid_over(old.get(key), value, (*place, key), source)
        elif key in old:
            del merged[key]
        else:
            source.problems.append(source.problem((*place, key), "the trial file has no such key to remove"))
    return merged

"""The wording of each type of outcome: a module for each one in `reportgen.outcomes`."""

from importlib import import_module
from pkgutil import iter_modules

from reportgen.outcomes import Measure
from reportgen.sections._words import Words
from reportgen.sections.outcomes._absolute import in_points as in_points
from reportgen.sections.outcomes._absolute import time_name as time_name
from reportgen.trial import Scale, Study


def _words_by_outcome() -> dict[type[Measure], type[Words]]:
    """Every class here that names its `outcome`, so that a new module needs no entry in a list."""
    found = {}
    for module in iter_modules(__path__, f"{__name__}."):
        for member in vars(import_module(module.name)).values():
            if isinstance(member, type) and issubclass(member, Words) and "outcome" in vars(member):
                found[member.outcome] = member
    return found


_WORDS = _words_by_outcome()


def words_for(study: Study, precision: float | None) -> Words:
    scale = Scale.of(study)
    return _WORDS[type(scale.measure)](study, scale, precision)

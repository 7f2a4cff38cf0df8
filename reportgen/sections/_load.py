"""The first cell of each notebook. The interpretation block is parted from the rest here, and only here."""

import os
from collections.abc import Mapping

from reportgen.analysis import (
    CODING_VARIABLE,
    Analysis,
    CodedTrial,
    Design,
    PooledTrial,
    Portfolio,
    analysis_at,
    arms_to_code,
    as_asked_for,
    require_ended,
)
from reportgen.analysis.beliefs import Beliefs, PortfolioBeliefs, read_beliefs, read_portfolio
from reportgen.errors import InputError, Problem
from reportgen.sections._parameters import TrialFile, only_a_file, read_portfolio_file, read_trial
from reportgen.sections._stamps import stamp, stamp_portfolio
from reportgen.trial import Changes, Trial, with_changes


def _loaded(trial: TrialFile, changes: Changes = None) -> Trial:
    return as_asked_for(with_changes(read_trial(trial), changes))


def load_design(trial: TrialFile, changes: Changes = None) -> tuple[Design, Beliefs]:
    """The plan, and the beliefs held before the trial. No look and no data file is read."""
    if isinstance(changes, Mapping) and "looks" in changes:
        cause = "a design report holds no results, and a notebook records its parameters; delete any output"
        raise InputError(Problem("changes", cause, None, "looks"))
    loaded = with_changes(read_trial(trial), changes).model_copy(update={"looks": ()})
    planned = Design.before_any_look(loaded.study())
    beliefs = read_beliefs(loaded, [each.plan for each in planned.comparisons])
    stamp(loaded, planned, beliefs)
    return planned, beliefs


def load_interim(trial: TrialFile, look: int | None = None, changes: Changes = None) -> tuple[Analysis, Beliefs]:
    """The trial as it stood at a look; by default, the latest that is not final.

    `changes` is a mapping in the trial file's shape, such as `{"design": {"size": 300}}`, which is laid over the file.
    """
    loaded = _loaded(trial, changes)
    return _with_beliefs(loaded, loaded.interim_number(look))


def load_open(trial: TrialFile, look: int | None = None, changes: Changes = None) -> PooledTrial:
    """All the arms together. What this returns has no arm column and no by-arm number."""
    loaded = _loaded(only_a_file(trial, changes, "open"))
    pooled = PooledTrial.of(loaded.as_of(loaded.interim_number(look)).study())
    stamp(loaded, pooled)
    return pooled


def load_coded(trial: TrialFile, look: int | None = None, changes: Changes = None) -> CodedTrial:
    """The arms as A, B and so on. The key comes from the environment, so that no notebook records it."""
    loaded = _loaded(only_a_file(trial, changes, "coded"))
    arms = arms_to_code(loaded)
    order = [key.strip() for key in os.environ.get(CODING_VARIABLE, "").split(",")]
    if len(order) == len(arms) - 1:
        order += [key for key in arms if key not in order]
    if sorted(order) != sorted(arms):
        wanted = "control or treatment" if len(arms) == 2 else "the arms' keys in the order of the letters, with commas"
        raise InputError(Problem(str(trial), f"set {CODING_VARIABLE} to {wanted}, or use 'reportgen interim --coded'"))
    coded = CodedTrial.coding(analysis_at(loaded, loaded.interim_number(look)), order)
    stamp(loaded, coded)
    return coded


def load_final(trial: TrialFile, changes: Changes = None) -> tuple[Analysis, Beliefs]:
    """The trial at its last look. Raises `InputError` if it has not ended."""
    loaded = _loaded(trial, changes)
    require_ended(loaded)
    return _with_beliefs(loaded, len(loaded.looks), final=True)


def load_portfolio(file: str | os.PathLike[str]) -> tuple[Portfolio, PortfolioBeliefs]:
    """Every trial of a portfolio's file that may enter, and what each prior makes of it."""
    loaded = read_portfolio_file(file)
    portfolio, beliefs = read_portfolio(loaded)
    stamp_portfolio(loaded, portfolio, beliefs)
    return portfolio, beliefs


def _with_beliefs(trial: Trial, look: int, *, final: bool = False) -> tuple[Analysis, Beliefs]:
    analysis = analysis_at(trial, look, final=final)
    beliefs = read_beliefs(trial, [each.plan for each in analysis.comparisons], analysis.comparisons)
    stamp(trial, analysis, beliefs)
    return analysis, beliefs

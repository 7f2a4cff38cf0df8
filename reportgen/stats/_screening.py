"""Screens of data: values that stand apart, columns that tell a patient's arm, and differences due to chance."""

import re

import numpy as np
from scipy.special import chdtrc, gammaln

from reportgen.stats._numerics import Z_95, Array, Integers, Labels, Mask

_CODE = re.compile(r"-[19]|-?(99|88|77)(\.9+)?|-?(99+|88+|77+)[6-9](\.9+)?")
_FEWEST = 10
_BY_CHANCE = 2e-4


def split_z(treated: Integers, affected: Integers | int, sizes: tuple[int, int]) -> Array:
    """The score z of `treated` among `affected`. Beyond 1.96, the Miettinen-Nurminen interval excludes zero."""
    total, share = sum(sizes), sizes[0] / sum(sizes)
    variance = affected * share * (1 - share) * (total - affected) / (total - 1)
    return np.asarray((treated - affected * share) / np.sqrt(np.where(variance > 0, variance, np.inf)))


def expected_by_chance(affected: Integers, sizes: tuple[int, int]) -> float:
    """How many of these rows would differ at the 5% level, on average, were the patients dealt to the arms anew.

    Each row's split is hypergeometric. A rare event can seldom or never differ, so this is often far below 5%.
    """
    expected = 0.0
    for count, rows in zip(*np.unique(affected, return_counts=True), strict=True):
        treated = np.arange(max(0, count - sizes[1]), min(count, sizes[0]) + 1)
        cells = np.array([treated, sizes[0] - treated, count - treated, sizes[1] - count + treated])
        logs = -gammaln(cells + 1).sum(axis=0)
        weights = np.exp(logs - logs.max())
        expected += rows * weights[np.abs(split_z(treated, count, sizes)) > Z_95].sum() / weights.sum()
    return float(expected)


def looks_like_code(value: float) -> bool:
    return _CODE.fullmatch(f"{value:.12g}") is not None


def set_apart(values: Array) -> Mask:
    """The values beyond a wide gap. One that is spelt like a missing code needs a smaller gap than any other."""
    known = values[np.isfinite(values)]
    codes = _codes_apart(known)
    rest = np.sort(known[~np.isin(known, codes)])
    return np.asarray(np.isin(values, codes) | (values >= _first_apart(rest)) | (values <= -_first_apart(-rest[::-1])))


def _codes_apart(values: Array) -> list[float]:
    distinct = np.unique(values)
    codes = [value for value in distinct.tolist() if value == 0 or looks_like_code(value)]
    rest = distinct[~np.isin(distinct, codes)]
    if not len(rest) or len(values) < _FEWEST / 2:
        return []
    low, high = rest[0], rest[-1]
    found = []
    for code in codes:
        gap, spread = max(code - high, low - code), max(high - low, 1.0)
        if code == 0:
            apart = len(rest) >= _FEWEST and gap > 2 * (high - low)
        elif code < 0 <= low and len(values) >= 2 * _FEWEST:
            apart = gap >= 5 and gap > spread / 4
        else:
            apart = gap >= 5 and gap > spread * (1 + _FEWEST / len(values))
        if apart:
            found.append(code)
    return found


def _first_apart(ordered: Array) -> float:
    """The least value above a wide gap in the top quarter, or infinity."""
    count = len(ordered)
    if count < _FEWEST:
        return np.inf
    middle, low = ordered[count // 2], ordered[count // 10]
    places = np.arange(count - count // 4, count)
    edge, beyond = ordered[places - 1], ordered[places]
    spread = np.maximum(edge - low, 2 * (edge - middle))
    distinct = np.cumsum(np.diff(ordered, prepend=-np.inf) > 0)[places - 1]
    wide = (distinct >= 5) & (beyond - edge > (5 + 60 / count) * spread)
    if low >= 0 and wide.any():
        # A long tail has wide gaps, but not on the log scale.
        shift = 0.0 if middle > 0 else ordered[ordered > 0][0]
        step = (beyond + shift) / (edge + shift)
        wide &= step > ((edge + shift) / (middle + shift)) ** 2
        if low > 0:
            wide &= step > edge / low
    # Nor does a tail land on one value again and again.
    copies = np.searchsorted(ordered, beyond, side="right") - places
    wide |= (distinct >= _FEWEST) & (copies >= 3) & (beyond - edge > 2 * (edge - low))
    return float(beyond[wide][0]) if wide.any() else np.inf


def repeats_arm(values: Array | Labels, treated: Mask) -> bool:
    """Whether the column tells the arm of nine patients in ten, and far more surely than by chance."""
    is_text = values.dtype == object
    missing = np.asarray(values == "", bool) if is_text else np.isnan(values)
    if is_text:
        numbers = {level: number for number, level in enumerate(dict.fromkeys(values.tolist()))}
        levels = np.array([numbers[level] for level in values.tolist()], np.int64)
    else:
        levels = np.unique(values, return_inverse=True)[1]
    known = ~missing
    return (
        _levels_tell(levels, treated)
        or _levels_tell(levels[known], treated[known])
        or _levels_tell(missing.astype(np.int64), treated)
        or (not is_text and _threshold_tells(values[known], treated[known]))
    )


def _levels_tell(levels: Integers, treated: Mask) -> bool:
    if not len(levels):
        return False
    table = np.column_stack([np.bincount(levels, weights=arm) for arm in (treated, ~treated)])
    table = table[table.sum(axis=1) > 0]
    # One level, such as "not yet treated", may be common to both arms.
    others = np.delete(table, np.argmax(table.min(axis=1)), axis=0)
    return _table_tells(table, _BY_CHANCE) or (
        2 * others.sum() >= len(levels) and _table_tells(others, _BY_CHANCE / 10)
    )


def _threshold_tells(values: Array, treated: Mask) -> bool:
    """As a dose by weight does. A serial number says no more than the id."""
    order = np.argsort(values, kind="stable")
    steps = np.diff(values[order])
    if not steps.any() or (steps == 1).all():
        return False
    arms = np.column_stack([treated[order], ~treated[order]]).astype(float)
    below = np.cumsum(arms, axis=0)[:-1][steps > 0]
    above = arms.sum(axis=0) - below
    best = np.argmin(below.min(axis=1) + above.min(axis=1))
    return _table_tells(np.array([below[best], above[best]]), _BY_CHANCE / 10)


def _table_tells(table: Array, chance: float) -> bool:
    """Levels by arms. Pearson's test finds nothing in a column with a level for each patient."""
    arms = table.sum(axis=0)
    if len(table) < 2 or not arms.all() or table.min(axis=1).sum() > arms.min() / 5:
        return False
    expected = np.outer(table.sum(axis=1), arms) / arms.sum()
    return bool(chdtrc(len(table) - 1, ((table - expected) ** 2 / expected).sum()) < chance)

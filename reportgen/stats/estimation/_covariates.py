"""Strata and covariates as matrices. A column is numbers with NaN for missing, or labels."""

import math
from collections.abc import Sequence

import numpy as np

from reportgen.stats._numerics import Array, Integers, Labels

MOST_COEFFICIENTS = 400


def _level_codes(column: Array | Labels) -> Integers:
    return np.unique(column.astype(str), return_inverse=True)[1]


def indicators(codes: Integers) -> Array:
    return (codes[:, None] == np.unique(codes)[1 : MOST_COEFFICIENTS + 2]).astype(float)


def stratum_codes(columns: Sequence[Array | Labels]) -> Integers:
    codes = np.column_stack([_level_codes(column) for column in columns])
    return np.unique(codes, axis=0, return_inverse=True)[1].ravel()


def covariate_matrix(columns: Sequence[Array | Labels]) -> Array:
    """A missing baseline value gets an indicator, which keeps the patient in and is unbiased under randomisation."""
    parts = []
    for column in columns:
        if column.dtype == object:
            parts.append(indicators(_level_codes(column)))
        else:
            parts.append(np.column_stack([np.nan_to_num(column), np.isnan(column)]))
    return np.column_stack(parts)


def independent_columns(columns: Array, fixed: Array) -> Array:
    """The columns, standardised, without any that repeat earlier ones or those in `fixed`."""
    spread = columns.std(axis=0) if len(columns) else np.zeros(columns.shape[1])
    varying = columns[:, spread > 1e-12 * np.abs(columns).max(axis=0, initial=0)]
    if not varying.size:
        return varying
    scaled = (varying - varying.mean(axis=0)) / varying.std(axis=0)
    basis, kept = np.linalg.qr(fixed)[0], []
    for index, column in enumerate(scaled.T):
        rest = column - basis @ (basis.T @ column)
        if (length := np.linalg.norm(rest)) > 1e-7 * math.sqrt(len(rest)):
            basis = np.column_stack([basis, rest / length])
            kept.append(index)
    return scaled[:, kept]


def varying_within(columns: Array, strata: Integers | None) -> Array:
    """What is constant within every stratum drops out of a likelihood that conditions on them."""
    ones = np.ones((len(columns), 1))
    columns = independent_columns(columns, ones)
    if strata is None or not columns.size:
        return columns
    sizes = np.maximum(np.bincount(strata), 1)
    rest = columns - np.column_stack([(np.bincount(strata, column) / sizes)[strata] for column in columns.T])
    return independent_columns(np.where(np.abs(rest) < 1e-9, 0.0, rest), ones)

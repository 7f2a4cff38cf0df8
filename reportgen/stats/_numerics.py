"""Array types, quadrature, and the brackets in which SciPy finds a root."""

import math
from collections.abc import Callable
from functools import cache

import numpy as np
import scipy  # which loads `optimize`, a slow import, at first use
from numpy.typing import ArrayLike, NDArray

Array = NDArray[np.float64]
Mask = NDArray[np.bool_]
Integers = NDArray[np.int64]
Dates = NDArray[np.datetime64]
Labels = NDArray[np.object_]

ROOT_TWO_PI = math.sqrt(2 * math.pi)
Z_95 = 1.959963984540054


class NoRootError(ArithmeticError):
    """The function has the same sign wherever it was tried."""


def floats(values: ArrayLike) -> Array:
    return np.atleast_1d(np.asarray(values, dtype=float))


def normal_density(z: Array) -> Array:
    return np.exp(-0.5 * z * z) / ROOT_TWO_PI


def log_normal_density(x: Array, mean: float | Array, sd: float | Array) -> Array:
    return -0.5 * ((x - mean) / sd) ** 2 - np.log(sd * ROOT_TWO_PI)


@cache
def legendre(order: int) -> tuple[Array, Array]:
    """Gauss-Legendre nodes and weights on (0, 1)."""
    nodes, weights = np.polynomial.legendre.leggauss(order)
    return (nodes + 1) / 2, weights / 2


def panels(edges: Array, order: int = 8) -> tuple[Array, Array]:
    """Nodes and weights of a Gauss-Legendre rule on each interval between the edges."""
    nodes, weights = legendre(order)
    widths = np.diff(edges)[:, None]
    return (edges[:-1, None] + widths * nodes).ravel(), (widths * weights).ravel()


def root_between(f: Callable[[float], float], low: float, high: float, tolerance: float = 1e-11) -> float:
    f_low, f_high = f(low), f(high)
    if min(f_low, f_high) > 0 or max(f_low, f_high) < 0:
        raise NoRootError
    return bracketed_root(f, low, high, f_low, f_high, tolerance)


def rising_root(
    f: Callable[[float], float], start: float, step: float, tolerance: float = 1e-11, doublings: int = 40
) -> float:
    """The root of an increasing function, bracketed by doubling steps out from `start`."""
    near, f_near = start, f(start)
    if f_near == 0:
        return near
    if f_near > 0:
        step = -step
    for _ in range(doublings):
        far, f_far = near + step, f(near + step)
        if f_far == 0 or (f_far > 0) != (f_near > 0):
            return bracketed_root(f, near, far, f_near, f_far, tolerance)
        near, f_near, step = far, f_far, 2 * step
    raise NoRootError


def threshold(f: Callable[[float], float], start: float, step: float, doublings: int = 12) -> float:
    """Where an increasing function turns positive: infinite if it always or never is."""
    try:
        return rising_root(f, start, step, tolerance=1e-11 * step, doublings=doublings)
    except NoRootError:
        return -math.inf if f(start) > 0 else math.inf


def bracketed_root(f: Callable[[float], float], a: float, b: float, f_a: float, f_b: float, tolerance: float) -> float:
    """The root between two points whose values are known. They are not worked out again: one may cost a design."""
    known = {a: f_a, b: f_b}
    return scipy.optimize.brentq(lambda x: known[x] if x in known else f(x), a, b, xtol=tolerance, maxiter=500)

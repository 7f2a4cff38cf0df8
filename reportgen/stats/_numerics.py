"""Root finding and quadrature, kept here because importing scipy.optimize costs more than most reports' sums."""

import math
from collections.abc import Callable
from functools import cache

import numpy as np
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
    return _chandrupatla(f, low, high, f_low, f_high, tolerance)


def rising_root(
    f: Callable[[float], float], start: float, step: float, tolerance: float = 1e-11, doublings: int = 40
) -> float:
    """The root of an increasing function, bracketed by doubling steps out from `start`."""
    near, f_near = start, f(start)
    if f_near == 0:
        return near
    step = -step if f_near > 0 else step
    for _ in range(doublings):
        far, f_far = near + step, f(near + step)
        if f_far == 0 or (f_far > 0) != (f_near > 0):
            return _chandrupatla(f, near, far, f_near, f_far, tolerance)
        near, f_near, step = far, f_far, 2 * step
    raise NoRootError


def threshold(f: Callable[[float], float], start: float, step: float, doublings: int = 12) -> float:
    """Where an increasing function turns positive: infinite if it always or never is."""
    try:
        return rising_root(f, start, step, tolerance=1e-11 * step, doublings=doublings)
    except NoRootError:
        return -math.inf if f(start) > 0 else math.inf


def _chandrupatla(f: Callable[[float], float], a: float, b: float, fa: float, fb: float, tolerance: float) -> float:
    """Inverse quadratic interpolation where it is safe, and bisection elsewhere."""
    if fa == 0 or fb == 0:
        return a if fa == 0 else b
    share = min(max(fa / (fa - fb), 0.02), 0.98) if math.isfinite(fa - fb) else 0.5
    for _ in range(200):
        x = a + share * (b - a)
        fx = f(x)
        if (fx > 0) == (fa > 0):
            c, fc = a, fa
        else:
            c, fc, b, fb = b, fb, a, fa
        a, fa = x, fx
        best = a if abs(fa) < abs(fb) else b
        if fa == 0 or abs(b - a) <= 2 * (reach := tolerance + 4e-16 * abs(best)):
            break
        share = 0.5
        if math.isfinite(fa - fb) and math.isfinite(fc) and fc != fa:
            xi, phi = (a - b) / (c - b), (fa - fb) / (fc - fb)
            if phi * phi < xi and (1 - phi) * (1 - phi) < 1 - xi:
                share = fa / (fb - fa) * fc / (fb - fc) + (c - a) / (b - a) * fa / (fc - fa) * fb / (fc - fb)
                if abs(share * (b - a)) < reach / 100 and abs(fa) < 1e-6 * abs(fc):
                    return a
        least = reach / abs(b - a)
        share = min(max(share, least), 1 - least)
    return best

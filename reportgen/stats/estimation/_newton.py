"""Newton's method for a concave log likelihood whose first coefficient is the treatment effect."""

from collections.abc import Callable

import numpy as np

from reportgen.stats._numerics import Array

LogLikelihood = Callable[[Array], tuple[float, Array, Array]]


def maximise(log_likelihood: LogLikelihood, count: int) -> tuple[Array, Array] | None:
    """The coefficients and their covariance, or None if the first has no finite, unique estimate.

    Another coefficient may drift off, as that of a covariate level with no events does, without harm to the first.
    """
    coefficients = np.zeros(count)
    with np.errstate(all="ignore"):
        value, score, information = log_likelihood(coefficients)
        if not np.isfinite(information).all() or np.linalg.matrix_rank(information) < count:
            return None
        for _ in range(60):
            try:
                covariance = np.linalg.inv(information)
            except np.linalg.LinAlgError:
                return None
            step = covariance @ score
            if score @ step < 1e-10:
                # Under separation the likelihood flattens while the steps stay long.
                settled = abs(step[0]) < 1e-3 and 0 < covariance[0, 0] < 1e6
                if settled and np.abs(step).max() < 1e-3:
                    coefficients = coefficients + step
                    covariance = np.linalg.inv(log_likelihood(coefficients)[2])
                return (coefficients, covariance.astype(float)) if settled else None
            for _ in range(40):
                trial = log_likelihood(coefficients + step)
                if np.isfinite(trial[0]) and trial[0] >= value - 1e-12 * abs(value):
                    break
                step /= 2
            else:
                return None
            coefficients = coefficients + step
            value, score, information = trial
    return None

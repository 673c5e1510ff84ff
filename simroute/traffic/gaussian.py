"""Jointly normal times, whose totals have closed forms."""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from simroute.compiled import Floats, Ints
from simroute.laws import Laws
from simroute.laws.layout import CONSTANT, FAMILY, NORMAL, SHIFT, A, B
from simroute.laws.table import arrays
from simroute.units import GRACE

#: A total counts as normal if the chance that any of its times is censored at zero is below this.
NEGLIGIBLE_CENSORING = 1e-4


class Gaussian(NamedTuple):
    """Times before censoring: ``mean + shared @ factors + own × noise``, one row per edge."""

    mean: Floats
    shared: Floats
    own: Floats
    censored: Floats
    """Each time's chance of falling below zero."""

    @classmethod
    def of(cls, laws: Laws, loadings: Floats) -> "Gaussian | None":
        """Of laws under a Gaussian copula, if each is normal or constant."""
        parts = arrays(laws)[1]
        if len(parts) != len(laws) or not np.isin(parts[:, FAMILY], (CONSTANT, NORMAL)).all():
            return None
        mean, sd = parts[:, SHIFT] + parts[:, A], parts[:, B]
        own = sd * np.sqrt(np.maximum(1 - (loadings**2).sum(axis=1), 0))
        scores = np.divide(parts[:, A], sd, out=np.full(len(sd), np.inf), where=sd > 0)
        return cls(mean, sd[:, None] * loadings, own, ndtr(-scores))

    @property
    def is_uncensored(self) -> bool:
        return bool(self.censored.sum() <= NEGLIGIBLE_CENSORING)

    def among(self, edges: Ints) -> "Gaussian":
        return Gaussian(*(field[edges] for field in self))

    @property
    def total_sd(self) -> float:
        """Times that cancel each other leave only rounding, which counts as no spread."""
        sd = math.hypot(np.linalg.norm(self.shared.sum(axis=0)), np.linalg.norm(self.own))
        return sd if sd > 1e-7 * math.sqrt((self.shared**2).sum()) else 0.0

    def on_time(self, deadline: float) -> float:
        slack, sd = deadline - self.mean.sum(), self.total_sd
        return float(ndtr(slack / sd)) if sd else float(slack >= -GRACE)

    def sigma_points(self) -> Floats:
        """Equally likely scenarios with just these means and covariances, as edges × scenarios.

        A reflection spreads n independent sources of noise over n + 1 scenarios.
        """
        noisy = np.diag(self.own)[:, self.own > 0]
        sources = np.hstack([self.shared, noisy, np.zeros((len(self.mean), 1))])
        root = math.sqrt(sources.shape[1])
        sums = sources.sum(axis=1, keepdims=True)
        deviations = root * sources - sums / max(root - 1, 1e-9)
        deviations[:, -1:] = sums
        return self.mean[:, None] + deviations

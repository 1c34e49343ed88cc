"""Made-up time series whose true model is known, and its Kalman smoother."""

import numpy as np
from statsmodels.tsa.statespace.kalman_smoother import KalmanSmoother


class Autoregression:
    """x[t] = A x[t - 1] + shock, where A and the shocks' covariance are diagonal plus low rank."""

    def __init__(self, features=10, rank=2, seed=0):
        self.random = random = np.random.default_rng(seed)
        axes = np.linalg.qr(random.normal(size=(features, rank)))[0]
        self.transition = np.diag(random.uniform(0.6, 0.8, features)) + 0.17 * axes @ axes.T
        loadings = random.normal(size=(features, rank))
        self.covariance = loadings @ loadings.T + np.diag(random.uniform(0.2, 0.5, features))

    def draw(self, rows):
        table = self.random.multivariate_normal(
            np.zeros(len(self.covariance)), self.covariance, rows + 100, method="cholesky"
        )
        for t in range(1, len(table)):
            table[t] += self.transition @ table[t - 1]
        return table[100:]

    def kalman(self, holes):
        """The means and deviations: smoothed, and filtered."""
        n = holes.shape[1]
        model = KalmanSmoother(n, n, design=np.eye(n), obs_cov=1e-9 * np.eye(n))
        model["transition"], model["state_cov"] = self.transition, self.covariance
        model["selection"] = np.eye(n)
        model.bind(np.ascontiguousarray(holes))
        model.initialize_stationary()
        done = model.smooth()
        return [
            (mean.T, np.sqrt(np.abs(np.diagonal(covariance))))
            for mean, covariance in (
                (done.smoothed_state, done.smoothed_state_cov),
                (done.filtered_state, done.filtered_state_cov),
            )
        ]


def with_gaps(table, gap, share=0.2, seed=0):
    hidden = np.random.default_rng(seed).random((len(table) // gap + 1, table.shape[1])) < share
    return np.where(np.repeat(hidden, gap, axis=0)[: len(table)], np.nan, table)

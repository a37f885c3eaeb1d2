"""The posterior of an SIR curve through one outbreak's weekly counts, by MCMC."""

from dataclasses import dataclass
from functools import cache

import emcee
import numpy as np
from scipy import integrate, ndimage, optimize

from forecasting.fitting.counts import negative_binomial_log_pmf

# Sampled as logarithms, except the peak week. Unlike beta, gamma and the starting state, which
# trade off along a thin ridge, these each move one visible trait of the curve.
PARAMETERS = ("growth", "r0_excess", "peak_week", "height", "background", "dispersion")
LOG_EXCESS = np.linspace(np.log(0.05), np.log(10), 96)
SCALED_TIME = np.linspace(-30, 30, 1201)
WALKERS = 32


@dataclass(frozen=True)
class Posterior:
    """Draws, a row each and a column for each of PARAMETERS, with their log densities."""

    draws: np.ndarray
    log_density: np.ndarray
    weeks: int

    @property
    def r0(self) -> np.ndarray:
        return 1 + np.exp(self.draws[:, 1])

    @property
    def gamma(self) -> np.ndarray:
        """Recoveries a week."""
        return np.exp(self.draws[:, 0] - self.draws[:, 1])

    @property
    def beta(self) -> np.ndarray:
        """Transmissions a week."""
        return self.r0 * self.gamma

    def simulate(self, copies: int, rng: np.random.Generator, credible: float = 1.0) -> np.ndarray:
        """Counts, shaped (copies, weeks), from the densest `credible` share of the draws."""
        inside = self.draws[self.log_density >= np.quantile(self.log_density, 1 - credible)]
        chosen = rng.choice(inside, copies)
        size = np.exp(-chosen[:, 5:])
        return rng.negative_binomial(size, size / (size + expected_cases(chosen, self.weeks)))


def expected_cases(draws: np.ndarray, weeks: int) -> np.ndarray:
    """The infected curve of each draw, scaled to reported cases, over an endemic background."""
    growth, excess, peak, height, background = draws.T[:5, :, None]
    time = np.exp(growth) * (np.arange(weeks) - peak)
    where = np.broadcast_arrays(_position(excess, LOG_EXCESS), _position(time, SCALED_TIME))
    shape = ndimage.map_coordinates(_log_shapes(), where, order=1, mode="nearest")
    return np.exp(height + shape) + np.exp(background)


def fit_outbreak(counts: np.ndarray, seed: int, steps: int = 240) -> Posterior:
    """Sample under a negative-binomial likelihood, without NaN weeks or the chain's first half."""
    seen = np.isfinite(counts)
    cases = counts[seen]
    top = np.log(cases.max() + 1)
    lower = np.array([np.log(0.02), LOG_EXCESS[0], 0, top - 3, -5, -9])
    upper = np.array([np.log(2), LOG_EXCESS[-1], len(counts), top + 1, top, 1])

    def log_posterior(draws: np.ndarray) -> np.ndarray:
        allowed = draws.clip(lower, upper)
        mean = expected_cases(allowed, len(counts))[:, seen]
        likelihood = negative_binomial_log_pmf(cases, mean, np.exp(-allowed[:, 5:])).sum(axis=1)
        return np.where((allowed == draws).all(axis=1), likelihood, -np.inf)

    rng = np.random.RandomState(seed)
    margin = 0.01 * rng.uniform(size=(10 * WALKERS, len(PARAMETERS)))
    candidates = _near_the_mode(counts, lower, upper, rng).clip(lower + margin, upper - margin)
    start = candidates[np.argsort(-log_posterior(candidates))[:WALKERS]]
    sampler = emcee.EnsembleSampler(
        WALKERS, len(PARAMETERS), log_posterior, moves=emcee.moves.DEMove(), vectorize=True
    )
    sampler.run_mcmc(emcee.State(start, random_state=rng.get_state()), steps)
    kept = {"discard": steps // 2, "thin": 5, "flat": True}
    return Posterior(sampler.get_chain(**kept), sampler.get_log_prob(**kept), len(counts))


def _near_the_mode(
    counts: np.ndarray, lower: np.ndarray, upper: np.ndarray, rng: np.random.RandomState
) -> np.ndarray:
    """Starting points around a least-squares curve; from afar, short chains leave stragglers."""
    seen = np.isfinite(counts)
    low, high = lower[:5], upper[:5]

    def errors(curve: np.ndarray) -> np.ndarray:
        """On a scale where counts with a dispersion of 0.01 have unit variance."""
        both = np.array([expected_cases(curve[None], len(counts))[0], counts])[:, seen]
        return np.subtract(*20 * np.arcsinh(np.sqrt(0.01 * both)))

    floor = np.log(np.nanquantile(counts, 0.1) + 0.1)
    guess = np.array([np.log(0.3), 0, np.nanargmax(counts), high[3] - 1.3, floor])
    fit = optimize.least_squares(errors, guess.clip(low, high), bounds=(low, high), ftol=1e-5)
    information = fit.jac.T @ fit.jac / max(np.mean(fit.fun**2), 0.5)
    covariance = np.linalg.inv(information + np.diag(12 / (high - low) ** 2))
    curves = rng.multivariate_normal(fit.x, covariance, 10 * WALKERS)
    return np.column_stack([curves, rng.uniform(lower[5], upper[5], len(curves))])


def _position(values: np.ndarray, grid: np.ndarray) -> np.ndarray:
    return (values - grid[0]) / (grid[1] - grid[0])


@cache
def _log_shapes() -> np.ndarray:
    """log(I / peak I) by R0 and by time from the peak, in units of the early growth rate.

    On those scales an SIR curve depends on R0 alone, so the equations are solved once here and
    not at each step of each chain.
    """
    excess = np.exp(LOG_EXCESS)
    r0 = 1 + excess
    peak = np.log(1 - (1 + np.log(r0)) / r0)

    def slope(_: float, state: np.ndarray) -> np.ndarray:
        susceptible, infected = np.exp(state.reshape(2, -1))
        return np.r_[-r0 * infected / excess, (r0 * susceptible - 1) / excess]

    def from_peak(times: np.ndarray) -> np.ndarray:
        start = np.r_[-np.log(r0), peak]
        path = integrate.solve_ivp(slope, (0, times[-1]), start, t_eval=times, rtol=1e-7).y
        return path[len(r0) :] - peak[:, None]

    after = np.abs(SCALED_TIME[len(SCALED_TIME) // 2 :])
    return np.hstack([from_peak(-after)[:, :0:-1], from_peak(after)])

"""Whether Markov chains have mixed. Each function takes one quantity's draws as (chains, draws)."""

import numpy as np
from scipy.special import ndtri


def r_hat(chains: np.ndarray) -> float:
    """The split, rank-normalised R-hat: the worse of its values for the location and for the spread."""
    folded = np.abs(chains - np.median(chains))
    return max(float(np.sqrt(np.divide(*_variances(_halves(each))))) for each in (chains, folded))


def effective_size(chains: np.ndarray) -> float:
    """The number of independent draws that would be as precise, from Geyer's initial monotone sequence."""
    halves = _halves(chains)
    length = halves.shape[1]
    power = np.abs(np.fft.rfft(halves - halves.mean(axis=1, keepdims=True), 2 * length)) ** 2
    covariance = np.fft.irfft(power)[:, :length].mean(axis=0) / length
    pooled, within = _variances(halves)
    correlation = 1 - (within - covariance) / pooled
    pairs = correlation[: length // 2 * 2].reshape(-1, 2).sum(axis=1)
    time = 2 * np.maximum(np.minimum.accumulate(pairs), 0).sum() - 1
    return float(halves.size / max(time, 1.0))


def _halves(chains: np.ndarray) -> np.ndarray:
    """Normal scores of the ranks, with each chain cut in two so that a drift shows."""
    _, member, counts = np.unique(chains, return_inverse=True, return_counts=True)
    ranks = (np.cumsum(counts) - (counts - 1) / 2)[member].reshape(chains.shape)
    scores = ndtri((ranks - 0.375) / (chains.size + 0.25))
    return scores[:, : chains.shape[1] // 2 * 2].reshape(2 * len(chains), -1)


def _variances(halves: np.ndarray) -> tuple[float, float]:
    within = max(halves.var(axis=1, ddof=1).mean(), 1e-12)
    return within * (1 - 1 / halves.shape[1]) + halves.mean(axis=1).var(ddof=1), within

"""The paper's equations in plain NumPy, for one scene of a rescaled problem, with a row per stream in `v`."""

import numpy as np

from solvers.model.scaling import POWER
from tests.networks import gaussian


def random_beamformers(scaled, seed=0):
    clusters, streams, _, _, n = scaled.sizes
    v = gaussian(np.random.default_rng(seed), (len(scaled.sample), clusters * streams, n))
    return v * np.sqrt(POWER) / np.linalg.norm(v, axis=(1, 2), keepdims=True)


def stations(scaled, scene):
    """Each station's channel, its cluster, and the rows of `v` that are meant for it."""
    clusters, streams, count, rx, n = scaled.sizes
    channels = scaled.channels[scaled.sample[scene]].reshape(count, rx, n)
    owners = np.repeat(np.arange(clusters), np.diff(scaled.bounds))
    return [(h, g, slice(g * streams, (g + 1) * streams)) for h, g in zip(channels, owners, strict=True)]


def covariances(h, v, own, noise=1.0):
    """What a station hears in all, and without its own signal."""
    heard = h @ v.T
    total = noise * np.eye(len(h)) + heard @ heard.conj().T
    return total, total - heard[:, own] @ heard[:, own].conj().T


def rate(h, v, own, noise=1.0):
    """Equation (2), in nats."""
    total, rest = covariances(h, v, own, noise)
    return np.linalg.slogdet(total)[1] - np.linalg.slogdet(rest)[1]


def printed_coefficients(h, v, own):
    """A, B and b of equations (8) to (11), without b's term in η and C."""
    signal = h @ v[own].T
    u, identity = np.linalg.solve(covariances(h, v, own)[0], signal), np.eye(signal.shape[1])
    error = identity - u.conj().T @ signal
    weight = np.linalg.inv(error)
    constant = np.trace(weight @ (identity + u.conj().T @ u)).real + np.linalg.slogdet(error)[1] - len(error)
    return h.conj().T @ u @ weight @ u.conj().T @ h, -weight @ u.conj().T @ h, constant


def printed_bound(coefficients, v, own):
    """The terms of equation (7) that bound the negated rate."""
    a, b, constant = coefficients
    return np.trace(v.conj() @ a @ v.T).real + 2 * np.trace(b @ v[own].T).real + constant


def gradient(function, v, step=1e-6):
    """∂f/∂conj(v) by central differences."""
    out = np.zeros_like(v)
    for index in np.ndindex(v.shape):
        for unit in 1, 1j:
            move = np.zeros_like(v)
            move[index] = step * unit
            out[index] += unit * (function(v + move) - function(v - move)) / (4 * step)
    return out

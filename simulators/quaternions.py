"""Rows of unit quaternions (w, x, y, z)."""

import numpy as np

from simulators.track import Array

X, Y, Z = 1, 2, 3


def about(axis: int, angle_deg: Array) -> Array:
    turn = np.zeros((len(angle_deg), 4))
    turn[:, 0], turn[:, axis] = np.cos(np.radians(angle_deg) / 2), np.sin(np.radians(angle_deg) / 2)
    return turn


def multiply(p: Array, q: Array) -> Array:
    (a, b, c, d), (w, x, y, z) = p.T, q.T
    parts = (
        a * w - b * x - c * y - d * z,
        a * x + b * w + c * z - d * y,
        a * y - b * z + c * w + d * x,
        a * z + b * y - c * x + d * w,
    )
    return np.array(parts).T


def inverse(q: Array) -> Array:
    return q * (1, -1, -1, -1)


def rotate(q: Array, vectors: Array) -> Array:
    pure = np.zeros((*vectors.shape[:-1], 4))
    pure[..., 1:] = vectors
    return multiply(multiply(q, pure), inverse(q))[..., 1:]


def turn_deg(q: Array) -> Array:
    """Axis times angle."""
    sine = np.maximum(np.linalg.norm(q[:, 1:], axis=1), 1e-12)
    turn: Array = q[:, 1:] * (np.degrees(2 * np.arctan2(sine, np.abs(q[:, 0]))) * np.sign(q[:, 0]) / sine)[:, None]
    return turn


def random_rotation(random: np.random.Generator) -> Array:
    q = random.normal(size=4)
    return q / np.linalg.norm(q)

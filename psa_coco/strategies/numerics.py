"""Compiled building blocks that know nothing of evolution strategies."""

import math
from typing import Any

import numpy as np

from psa_coco._arrays import Floats, Indices
from psa_coco._compiled import compiled

_BLOCK = 128  # rows gathered at a time, so that no further λ × n array is needed
_BLAS_FROM = 200  # multiplications; for fewer, a plain loop beats the call
_LAPACK_FROM = 64  # below this dimension, LAPACK's overhead outweighs its speed


@compiled
def squared_norm(vector: Floats) -> float:
    total = 0.0
    for i in range(len(vector)):
        total += vector[i] * vector[i]
    return total


@compiled
def fill_normal(rng: np.random.Generator, out: Floats) -> None:
    for i in range(out.shape[0]):
        for j in range(out.shape[1]):
            out[i, j] = rng.standard_normal()


@compiled
def weighted_sum(rows: Floats, order: Indices, weights: Floats, count: int, out: Floats) -> None:
    """out = Σ wₖ·rₖ over the first `count` rows in the given order."""
    for j in range(len(out)):
        out[j] = 0.0
    for k in range(count):
        i, weight = order[k], weights[k]
        for j in range(len(out)):
            out[j] += weight * rows[i, j]


@compiled
def add_outer_products(
    matrix: Floats, rate: float, rows: Floats, order: Indices, weights: Floats
) -> None:
    """matrix += rate · Σ wₖ·rₖ·rₖᵀ over as many rows, in the given order, as there are weights."""
    if len(weights) * matrix.size < _BLAS_FROM:
        for k in range(len(weights)):
            decay_and_add_outer(matrix, 1.0, rate * weights[k], rows[order[k]])
        return
    n = len(matrix)
    for start in range(0, len(weights), _BLOCK):
        size = min(_BLOCK, len(weights) - start)
        plain, weighted = np.empty((size, n)), np.empty((size, n))
        for k in range(size):
            i, weight = order[start + k], rate * weights[start + k]
            for j in range(n):
                plain[k, j] = rows[i, j]
                weighted[k, j] = weight * rows[i, j]
        product = np.dot(weighted.T, plain)
        for i in range(n):
            for j in range(n):
                matrix[i, j] += product[i, j]


@compiled
def decay_and_add_outer(matrix: Floats, decay: float, rate: float, vector: Floats) -> None:
    """matrix = decay·matrix + rate·v·vᵀ."""
    for i in range(len(vector)):
        scaled = rate * vector[i]
        for j in range(len(vector)):
            matrix[i, j] = decay * matrix[i, j] + scaled * vector[j]


@compiled
def _cholesky_by_rows(matrix: Floats, upper: Floats) -> bool:
    n = len(matrix)
    for i in range(n):
        # Whole rows, although their left part ends up zero: loops from 0 vectorise best.
        for j in range(n):
            upper[i, j] = matrix[i, j]
        for k in range(i):
            factor = upper[k, i]
            for j in range(n):
                upper[i, j] -= factor * upper[k, j]
        if not 0.0 < upper[i, i] < math.inf:
            return False
        scale = 1.0 / math.sqrt(upper[i, i])
        for j in range(n):
            upper[i, j] = upper[i, j] * scale if j >= i else 0.0
    return True


@compiled
def _copy(source: Floats, target: Floats) -> None:
    for i in range(source.shape[0]):
        for j in range(source.shape[1]):
            target[i, j] = source[i, j]


@compiled
def _cholesky_by_lapack(matrix: Floats, upper: Floats) -> bool:
    try:
        lower: Any = np.linalg.cholesky(matrix)
        _copy(lower.T, upper)
    except Exception:
        return False
    return True


@compiled
def cholesky(matrix: Floats, upper: Floats, scratch: Floats) -> bool:
    """Set `upper` so that upperᵀ·upper = matrix. On failure, leave it alone and return False."""
    if len(matrix) >= _LAPACK_FROM:
        return _cholesky_by_lapack(matrix, upper)
    if not _cholesky_by_rows(matrix, scratch):
        return False
    _copy(scratch, upper)
    return True


@compiled
def solve_transposed(upper: Floats, vector: Floats) -> Floats:
    """The v with upperᵀ·v = vector."""
    result = vector.copy()
    for i in range(len(result)):
        result[i] /= upper[i, i]
        for j in range(i + 1, len(result)):
            result[j] -= result[i] * upper[i, j]
    return result


@compiled
def median(values: Floats, start: int, count: int) -> float:
    """The median of a short stretch, by insertion sort."""
    ordered = np.empty(count)
    for k in range(count):
        value, i = values[start + k], k
        while i > 0 and ordered[i - 1] > value:
            ordered[i] = ordered[i - 1]
            i -= 1
        ordered[i] = value
    return 0.5 * ordered[(count - 1) // 2] + 0.5 * ordered[count // 2]

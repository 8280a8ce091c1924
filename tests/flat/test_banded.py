"""Band matrices against dense ones."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from pymanopt_bezier.flat import banded, blocks


def dense(band):
    size = band.shape[1]
    lower = sum(np.diag(diagonal[: size - k], -k) for k, diagonal in enumerate(band[:size]))
    return lower + np.tril(lower, -1).T


def squares(rng, width, size):
    """A band of random squares, and the same from a dense design matrix."""
    count = 5 * size
    rows, first = rng.normal(size=(width, count)), np.arange(count) % (size - width + 1)
    weights, band, design = (
        rng.uniform(1, 2, count),
        np.zeros((width, size)),
        np.zeros((count, size)),
    )
    design[np.arange(count)[:, None], first[:, None] + np.arange(width)] = rows.T
    banded.add_squares(band, rows, first, weights)
    return band, design.T * weights @ design


@pytest.mark.parametrize(("width", "size"), [(1, 5), (4, 4), (4, 23), (6, 30)])
def test_products_solves_and_inverses(width, size, rng):
    (band, matrix), vectors = squares(rng, width, size), rng.normal(size=(3, size))
    inverse, first = np.linalg.inv(matrix), np.array([size - width, 0, (size - width) // 2])
    assert_allclose(dense(band), matrix, atol=1e-12)
    assert_allclose(banded.multiply(band, vectors), vectors @ matrix)
    assert_allclose(banded.solve(banded.cholesky(band), vectors.copy()), vectors @ inverse)
    expected = [inverse[i : i + width, i : i + width] for i in first]
    assert_allclose(banded.SelectedInverse(band).blocks(first), expected, atol=1e-12)
    assert_allclose(dense(blocks.spread(band, 2)), np.kron(matrix, np.eye(2)), atol=1e-12)


def test_the_trace_of_the_hat_matrix(rng):
    (penalty, first), (observed, second) = squares(rng, 4, 20), squares(rng, 4, 20)
    found = banded.trace_of_hat(lambda by: np.asfortranarray(penalty + by * observed))
    assert_allclose(found, np.trace(np.linalg.solve(first + second, second)), rtol=1e-4)


def test_only_a_matrix_that_is_nearly_definite_is_factored():
    singular = np.array([[1.0, 1.0], [1.0, 0.0]])
    lower = np.tril(dense(banded.cholesky(singular)))
    assert_allclose(lower @ lower.T, np.ones((2, 2)), atol=1e-13)
    with pytest.raises(np.linalg.LinAlgError):
        banded.cholesky(np.array([[1.0, 1.0], [5.0, 0.0]]))

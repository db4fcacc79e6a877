import numba
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from nbbgeo._kernels.lanes import LANES, SMALLEST, aligned_zeros, exp, load, store
from nbbgeo.density.spectrum import diagonalize


def test_exp_matches_numpy_to_rounding_and_flushes_tiny_results():
    @numba.njit
    def in_place(values):
        for start in range(0, len(values), LANES):
            store(values, (start,), exp(load(values, (start,), LANES)))

    x = np.append(np.linspace(SMALLEST + 1e-9, 50, 7997), [0.0, SMALLEST - 1, -np.inf])
    result = x.copy()
    in_place(result)
    assert np.all(np.abs(result / np.exp(np.maximum(x, -300)) - 1)[:-2] < 3e-16 * (2 + abs(x[:-2])))
    assert result[-3:].tolist() == [1.0, 0.0, 0.0]


@pytest.mark.parametrize("shape", [(0, 8), (3,), (5, 8, 8)])
def test_aligned_zeros_start_on_a_cache_line(shape):
    array = aligned_zeros(shape)
    assert array.shape == shape and not array.any()
    assert array.size == 0 or array.ctypes.data % 64 == 0


@given(n=st.integers(1, 18), rank=st.integers(0, 18), seed=st.integers(0, 99))
def test_eigenpairs_match_lapack_and_rebuild_the_matrix(n, rank, seed):
    rng = np.random.default_rng(seed)
    roots, gradients = rng.normal(size=(11, n, rank)), rng.normal(size=(11, n))
    matrices = roots @ roots.swapaxes(1, 2) - np.eye(n)
    values, vectors, slopes = diagonalize(gradients, matrices)
    assert np.allclose(values, np.linalg.eigvalsh(matrices)[:, ::-1], rtol=0, atol=1e-11)
    rebuilt = vectors.swapaxes(1, 2) * values[:, None] @ vectors
    assert np.allclose(rebuilt, matrices, rtol=0, atol=1e-11)
    assert np.allclose(np.einsum("ra,ran->rn", slopes, vectors), gradients, rtol=0, atol=1e-12)

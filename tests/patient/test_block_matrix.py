import numpy as np
import pytest
import scipy.sparse as sp
from scipy.linalg import block_diag

from hydot.patient.fit.block_matrix import BlockMatrix


@pytest.mark.parametrize(("pairs", "vectors"), [(1, 1), (250, 0), (250, 3), (250, 130)])
def test_products_match_the_dense_matrix_in_double_precision(pairs, vectors):
    rng, bands = np.random.default_rng(0), 5
    dense = [rng.standard_normal((pairs, bands, n)).astype(t) for n, t in ((140, "f4"), (2, "f8"))]
    sparse = sp.random_array((pairs * bands, 7), density=0.2, rng=rng, format="csr")
    columns = BlockMatrix.of(dense, [sparse])
    matrix = np.hstack([*(x.reshape(pairs * bands, -1) for x in dense), sparse.toarray()])
    weights = rng.standard_normal((columns.count, vectors))
    values = rng.standard_normal((pairs, bands, vectors))
    whitening, flat = rng.standard_normal((pairs, bands, bands)), (pairs * bands, vectors)
    whitened = block_diag(*whitening) @ matrix
    for found, expected in (
        (columns.times(weights).reshape(flat), matrix @ weights),
        (columns.moments(values), matrix.T @ values.reshape(flat)),
        (columns.gram(whitening), whitened.T @ whitened),
    ):
        np.testing.assert_allclose(found, expected, rtol=0, atol=1e-10)

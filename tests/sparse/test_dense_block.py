import numpy as np
import scipy.sparse as sp

from prefgeo.sparse import Cholesky, DenseBlock, Pattern


def test_row_covariances_are_those_of_the_dense_inverse(solver):
    rng, size = np.random.default_rng(0), 900
    root = sp.random_array((size, size), density=2 / size, rng=rng)
    matrix = sp.csc_array(root @ root.T + sp.eye_array(size))
    pattern = Pattern.holding([matrix], size)
    columns = rng.choice(size, 500, replace=False)
    block = DenseBlock(Cholesky(pattern, solver).factor(pattern.entries(matrix)), columns)
    picking = sp.eye_array(size, format="csr")[columns]
    maps = [sp.csr_array(sp.random_array((60, 500), density=0.01, rng=rng) @ picking) for _ in range(2)]
    rows = np.array([each.toarray() for each in maps])
    expected = np.einsum("ira,jra->rij", rows @ np.linalg.inv(matrix.toarray()), rows)
    np.testing.assert_allclose(block.row_covariances(maps), expected, atol=1e-12)
    assert block.holds(columns[:9]) and not block.holds(np.arange(size))

import sys
import types

import numpy as np
import pytest
import scipy.sparse as sp
from hypothesis import given
from hypothesis import strategies as st

from prefgeo import InputError
from prefgeo.sparse import (
    Cholesky,
    NotPositiveDefinite,
    Pattern,
    RowBlocks,
    cholesky_in_place,
    cholmod,
    choose_solver,
)


@st.composite
def positive_matrices(draw):
    size, density = draw(st.integers(1, 150)), draw(st.sampled_from([0.0, 0.01, 0.03, 0.1, 0.6]))
    root = sp.random_array((size, size), density=density, rng=draw(st.integers(0, 2**16)))
    return (root @ root.T + 0.3 * sp.eye_array(size)).tocsc()


def factor_of(matrix, solver):
    pattern = Pattern.holding([matrix], matrix.shape[0])
    return pattern, Cholesky(pattern, solver).factor(pattern.entries(matrix))


@given(matrix=positive_matrices())
def test_selected_inverse_equals_the_dense_inverse(solver, matrix):
    pattern, factor = factor_of(matrix, solver)
    dense = np.linalg.inv(matrix.toarray())
    np.testing.assert_allclose(factor.selected_inverse(), dense[pattern.indices, pattern.columns], atol=1e-10)


@given(matrix=positive_matrices())
def test_determinant_solves_and_draws_equal_dense_ones(solver, matrix):
    _, factor = factor_of(matrix, solver)
    inverse, identity = np.linalg.inv(matrix.toarray()), np.eye(matrix.shape[0])
    assert factor.log_determinant() == pytest.approx(np.linalg.slogdet(matrix.toarray())[1], abs=1e-9)
    np.testing.assert_allclose(factor.solve(identity[0]), inverse[0], atol=1e-10)
    np.testing.assert_allclose(factor.solve(identity), inverse, atol=1e-10)
    np.testing.assert_allclose(factor.colour(identity) @ factor.colour(identity).T, inverse, atol=1e-10)


@given(matrix=positive_matrices())
def test_row_covariances_equal_dense_ones(solver, matrix):
    maps = [sp.random_array((150, matrix.shape[0]), density=0.02, format="csr", rng=seed) for seed in (0, 1)]
    rows = np.stack([each.toarray() for each in maps], axis=1)
    expected = rows @ np.linalg.inv(matrix.toarray()) @ rows.mT
    np.testing.assert_allclose(factor_of(matrix, solver)[1].row_covariances(maps), expected, atol=1e-10)


def test_branches_give_the_dense_answer_and_the_same_on_any_number_of_threads(solver, monkeypatch):
    monkeypatch.setattr("prefgeo.sparse.branches._LEAST_WORK", 0)
    line = sp.diags_array([-1.0, 2.1, -1.0], offsets=[-1, 0, 1], shape=(30, 30))
    matrix, found = sp.block_diag([sp.kronsum(line, line), line], format="csc"), []
    for threads in "1", "3":
        monkeypatch.setenv("PREFGEO_THREADS", threads)
        pattern, factor = factor_of(matrix, solver)
        found.append(factor.selected_inverse())
    assert all(map(len, factor.analysis.branches.groups)) and factor.analysis.branches.groups
    np.testing.assert_array_equal(*found)
    np.testing.assert_allclose(found[0], np.linalg.inv(matrix.toarray())[pattern.indices, pattern.columns])
    for corner in (0, 450, 899):
        with pytest.raises(NotPositiveDefinite):
            factor_of(matrix - 9 * sp.diags_array(np.arange(930) == corner, dtype=float), solver)


def test_a_shuffled_band_is_found_again():
    band = sp.diags_array([-1.0, -1.0, 5.0, -1.0, -1.0], offsets=range(-2, 3), shape=(200, 200), format="csr")
    shuffle = np.random.default_rng(0).permutation(200)
    _, factor = factor_of(band[shuffle][:, shuffle], "scipy")
    assert np.abs(np.diff(shuffle[factor.analysis.order])).max() <= 2
    assert factor.log_determinant() == pytest.approx(np.linalg.slogdet(band.toarray())[1])


@pytest.mark.parametrize("corner", [-1.0, np.nan])
def test_a_matrix_with_no_factor_is_refused(solver, corner):
    with pytest.raises(NotPositiveDefinite):
        factor_of(sp.csc_array([[2.0, 1.0], [1.0, corner]]), solver)


def test_a_dense_factor_is_numpys():
    matrix = np.cov(np.random.default_rng(0).normal(size=(7, 20)))
    np.testing.assert_allclose(np.triu(cholesky_in_place(matrix.copy())), np.linalg.cholesky(matrix).T)
    with pytest.raises(np.linalg.LinAlgError):
        cholesky_in_place(-matrix)


def test_row_blocks_equal_dense_products():
    rng = np.random.default_rng(0)
    maps = [sp.random_array((20, 30), density=0.1, rng=rng, format="csr") for _ in range(3)]
    pattern = Pattern.holding([RowBlocks.pairs(maps)], 30)
    rows, dense = RowBlocks(maps, pattern), np.stack([m.toarray() for m in maps], axis=1)
    blocks = rng.normal(size=(20, 3, 3))
    blocks += blocks.transpose(0, 2, 1)
    entries = np.zeros(len(pattern))
    rows.scatter(blocks, entries)
    matrix = pattern.matrix(entries).toarray()
    np.testing.assert_allclose(matrix, np.einsum("ria,rij,rjb->ab", dense, blocks, dense), atol=1e-12)
    np.testing.assert_allclose(rows.gather(entries), dense @ matrix @ dense.transpose(0, 2, 1), atol=1e-12)


def test_the_scipy_solver_works_without_metis(monkeypatch):
    monkeypatch.setattr("prefgeo.sparse.cholesky.find_spec", lambda name: None)
    matrix = sp.diags_array(
        [-1.0, -1.0, 5.0, -1.0, -1.0], offsets=[-7, -1, 0, 1, 7], shape=(49, 49), format="csc"
    )
    pattern, factor = factor_of(matrix, "scipy")
    dense = np.linalg.inv(matrix.toarray())
    np.testing.assert_allclose(factor.selected_inverse(), dense[pattern.indices, pattern.columns], atol=1e-12)


def test_scikit_sparse_with_an_unknown_interface_is_passed_over(monkeypatch):
    monkeypatch.setitem(
        sys.modules, "sksparse", types.SimpleNamespace(cholmod=types.SimpleNamespace(other=1))
    )
    monkeypatch.setattr(cholmod, "library", cholmod.library.__wrapped__)
    monkeypatch.delenv("PREFGEO_SOLVER", raising=False)
    assert choose_solver() == "scipy"
    with pytest.raises(InputError, match=r"scikit-sparse 0\.4"):
        choose_solver("cholmod")

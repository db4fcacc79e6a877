"""Trajectories in real AnnData objects, and in their files."""

import sys

import anndata
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from scipy import sparse

from nbbgeo import NormalBundleBootstrap
from nbbgeo.cli import main
from nbbgeo.errors import InputError, MissingDependencyError
from nbbgeo.integrations.anndata import plot_trajectory, trajectory
from nbbgeo.io import read_table


def words(values):
    """Before 0.13, anndata cannot write the strings of pandas 3."""
    return pd.Index(values, dtype=object)


def bent(points):
    """An embedding that keeps neighbours together, and nothing else."""
    return np.column_stack([np.exp(points[:, 1]), 9 * points[:, 0] + 4 * points[:, 1] ** 2])


@pytest.fixture(scope="module")
def cells(star):
    rows, arm, radius = star
    names = words([f"AAC-{row}" for row in range(len(rows))])
    obs = pd.DataFrame({"fate": pd.Categorical.from_codes(arm, words(list("abc")))}, names)
    obs["time"] = np.where(arm == 0, 1 - radius, 1 + radius)
    obsm = {"X_pca": rows.astype(np.float32), "X_umap": bent(rows)}
    return anndata.AnnData(
        sparse.csr_matrix(rows), obs, pd.DataFrame(index=words(["Gata1", "Spi1"])), obsm=obsm
    )


@pytest.fixture(scope="module")
def path(cells, tmp_path_factory):
    path = tmp_path_factory.mktemp("cells") / "cells.h5ad"
    trajectory(cells, "AAC-0", copy=True).write_h5ad(path)
    return path


def test_the_saved_result_has_the_true_times_and_fates(cells, path):
    found = anndata.read_h5ad(path)
    obs, graph = found.obs, found.uns["nbb"]
    assert "nbb" not in cells.uns and list(cells.obs) == ["fate", "time"]
    assert np.abs(obs["nbb_pseudotime"] - obs["time"]).mean() < 0.06
    assert pd.crosstab(obs["nbb_branch"], obs["fate"]).max(axis=1).sum() > 0.9 * len(obs)
    assert obs["nbb_membership"].median() > 0.9
    assert sorted(np.bincount(graph["edges"].ravel())) == [1, 1, 1, 3]
    assert np.allclose(graph["lengths"], 1, atol=0.12)
    for number, ends in enumerate(graph["edges"]):
        assert np.allclose(
            graph["points"][graph["branch"] == number][[0, -1]], graph["nodes"][ends]
        )


def test_it_annotates_in_place_from_scanpys_root(cells):
    own = cells.copy()
    own.uns["iroot"] = 1
    assert trajectory(own, use_rep="X", key_added="web", bandwidth=0.1) is None
    assert own.obs["web_pseudotime"].iloc[1] == 0
    assert own.obs["web_pseudotime"].iloc[0] == pytest.approx(2, abs=0.15)


@pytest.mark.filterwarnings("ignore:The 'mode.chained_assignment'")  # anndata's, on pandas 3.
@pytest.mark.parametrize("step", [1, 2])
def test_the_graph_follows_the_cells_of_any_embedding_and_subset(path, step):
    ax = plot_trajectory(anndata.read_h5ad(path)[::step], "umap")
    plt.close(ax.figure)
    drawn = np.vstack([line.get_xydata() for line in ax.lines])
    y = np.log(drawn[:, 0])
    x = (drawn[:, 1] - 4 * y**2) / 9
    assert len(ax.lines) == 3 and np.ptp(x) > 1.3 and np.ptp(y) > 1.3
    assert np.abs(np.abs(x) - np.maximum(y, 0) * 4 / 3).max() < 0.1


def test_curves_reads_the_file_and_takes_a_cells_name(path, tmp_path):
    rows = tmp_path / "rows.csv"
    flags = ["--root", "AAC-0", "--topology", "tree", "--rows-output", str(rows), "-q"]
    assert main(["curves", str(path), "-o", str(tmp_path / "net.csv"), *flags]) == 0
    table = pd.read_csv(rows)
    assert table["cell"][7] == "AAC-7" and table["fate"][7] == "b"
    assert np.allclose(table["pseudotime"], table["nbb_pseudotime"])


def test_the_reader_takes_any_embedding(cells, path):
    assert np.array_equal(read_table(path, use_rep="umap").numbers, cells.obsm["X_umap"])
    assert np.array_equal(read_table(path, use_rep="X").numbers, cells.X.toarray())
    with pytest.raises(InputError, match="--use-rep one of .*X_pca"):
        read_table(path, use_rep="X_scvi")


def test_mistakes_are_refused_with_a_remedy(cells):
    for call, message in [
        (lambda: NormalBundleBootstrap().fit(cells), r"obsm\['X_pca'\].*trajectory"),
        (lambda: trajectory(cells), "iroot"),
        (lambda: trajectory(cells, "TTG-1"), "names none"),
        (lambda: trajectory(cells, 450), "0 to 449"),
        (lambda: trajectory(cells, 0, "X_scvi"), "X_pca"),
        (lambda: trajectory(cells.obs, 0), "must be an AnnData"),
        (lambda: plot_trajectory(cells), "Call trajectory first"),
    ]:
        with pytest.raises(InputError, match=message):
            call()


def test_without_anndata_the_extra_is_named(path, monkeypatch):
    monkeypatch.setitem(sys.modules, "anndata", None)
    for call in (lambda: read_table(path), lambda: trajectory(None)):
        with pytest.raises(MissingDependencyError, match=r"nbbgeo\[anndata\]"):
            call()

"""Trajectories of cells, in the manner of scanpy's tools. It needs ``nbbgeo[anndata]``."""

from typing import Any

import numpy as np
import pandas as pd

from nbbgeo._arrays import Array, as_integer
from nbbgeo._extras import optional_module
from nbbgeo.columns.embeddings import embedding_of
from nbbgeo.errors import InputError, InputTypeError
from nbbgeo.estimators.bootstrap import NormalBundleBootstrap
from nbbgeo.model.network import CurveNetwork

__all__ = ["plot_trajectory", "trajectory"]


def trajectory(
    adata: Any,
    root: Any = None,
    use_rep: str = "X_pca",
    *,
    n_pcs: int | None = None,
    topology: str = "tree",
    background: bool | str = "auto",
    key_added: str = "nbb",
    copy: bool = False,
    **settings: Any,
) -> Any:
    """Find the branching path that the cells follow, and write each cell's place on it.

    ``obs`` gains ``nbb_pseudotime``, ``nbb_branch``, ``nbb_arc_length`` and ``nbb_membership``.
    ``uns["nbb"]`` gains the graph: its ``nodes``; each branch's two ``edges``, ``lengths`` and
    ``significance``; and all the branches' ``points`` in order, with the ``branch`` of each.

    Parameters
    ----------
    adata : AnnData
    root : str, int or list of them, optional
        The name or the position of the cell at pseudotime 0. The default is ``uns["iroot"]``.
    use_rep : str
        A key of ``obsm``, or ``"X"``. Pseudotime is a length in this space.
    n_pcs : int, optional
        Use only this many of its first columns.
    topology, background
        As for :meth:`~nbbgeo.NormalBundleBootstrap.network`.
    key_added : str
        Takes the place of ``nbb``.
    copy : bool
        Return an annotated copy, and leave ``adata`` as it is.
    **settings
        Arguments of :class:`~nbbgeo.NormalBundleBootstrap`, such as ``bw_adjust``.

    Returns
    -------
    AnnData or None
    """
    _require_anndata(adata)
    roots, cells = _positions(adata, root), embedding_of(adata, use_rep, "use_rep")
    if n_pcs is not None:
        cells = cells.iloc[:, : as_integer(n_pcs, "n_pcs", 2, cells.shape[1])]
    settings.setdefault("dim", 1)
    model = NormalBundleBootstrap(**settings).fit(cells.to_numpy(float))
    if len(model.kept_rows_) < len(cells):
        raise InputError(f"Some cells have gaps in {use_rep!r}. Leave them out of adata first.")
    net = model.network(topology=topology, background=background)
    found = net.locate().assign(pseudotime=net.pseudotime(roots=roots))
    adata = (adata.to_memory(copy=True) if adata.isbacked else adata.copy()) if copy else adata
    names = pd.Index([str(number) for number in range(len(net.branches))], dtype=object)
    adata.obs[f"{key_added}_branch"] = pd.Categorical.from_codes(found["branch"], names)
    for name in ("pseudotime", "arc_length", "membership"):
        adata.obs[f"{key_added}_{name}"] = found[name].to_numpy()
    params = {"use_rep": use_rep, "n_pcs": cells.shape[1], "topology": topology, "roots": roots}
    adata.uns[key_added] = {"params": params, **_graph(net)}
    return adata if copy else None


def plot_trajectory(adata: Any, basis: str = "umap", ax: Any = None, *, key: str = "nbb") -> Any:
    """Draw the graph of :func:`trajectory` over an embedding, and return the axes.

    Each branch passes through the middle of its own cells, wherever the embedding puts them.

    Parameters
    ----------
    adata : AnnData
    basis : str
        A key of ``obsm``, with or without its ``X_``.
    ax : Axes, optional
        Axes that show the cells already, as scanpy's plots do with ``show=False``. Otherwise the
        cells are drawn too, coloured by pseudotime.
    key : str
        The ``key_added`` of :func:`trajectory`.
    """
    import matplotlib.pyplot as plt
    from matplotlib.patheffects import withStroke

    _require_anndata(adata)
    if key not in adata.uns or f"{key}_branch" not in adata.obs:
        raise InputError(f"The cells have no trajectory under {key!r}. Call trajectory first.")
    places = embedding_of(adata, basis, "basis").iloc[:, :2]
    if ax is None:
        ax = plt.subplots(layout="constrained")[1]
    if not ax.has_data():
        look = {"c": adata.obs[f"{key}_pseudotime"], "s": np.clip(2e4 / len(places), 1, 30)}
        dots = ax.scatter(*places.to_numpy().T, linewidths=0, **look)
        ax.figure.colorbar(dots, ax=ax, label="pseudotime", shrink=0.7)
        ax.set(xlabel=places.columns[0], ylabel=places.columns[1], xticks=[], yticks=[])
    halo = [withStroke(linewidth=4, foreground="white")]
    for line in _lines(adata, places.to_numpy(float), key):
        ax.plot(*line.T, "-ok", ms=5, mfc="w", markevery=[0, -1], path_effects=halo)
    return ax


def _require_anndata(adata: Any) -> None:
    if not isinstance(adata, optional_module("anndata", "Trajectories", "anndata").AnnData):
        raise InputTypeError(
            f"adata must be an AnnData, not a {type(adata).__name__}. For a table, use "
            "NormalBundleBootstrap(dim=1).fit(X).network()."
        )


def _positions(adata: Any, root: Any) -> list[int]:
    """Return the positions of the roots, before any long work starts."""
    root = adata.uns.get("iroot") if root is None else root
    if root is None or not np.size(root):
        raise InputError("Pass the name of a cell as root, or set adata.uns['iroot'].")
    positions = []
    for each in np.ravel(np.array(root, object)):
        if isinstance(each, str):
            if len(rows := np.flatnonzero(adata.obs_names == each)) != 1:
                raise InputError(
                    f"root is {each!r}, which names {len(rows) or 'none'} of the cells. Pass one "
                    "of adata.obs_names, after obs_names_make_unique() if they repeat."
                )
            each = rows[0]
        positions.append(as_integer(each, "root, unless a cell's name,", 0, adata.n_obs - 1))
    return positions


def _graph(net: CurveNetwork) -> dict[str, Any]:
    """Return a network as plain arrays, which is what an ``.h5ad`` file can hold."""
    branches = net.branches
    return {
        "nodes": np.array([point for _, point in net.graph.nodes(data="point")]),
        "edges": np.array([branch.nodes for branch in branches]),
        "lengths": np.array([branch.length for branch in branches]),
        "significance": np.array([branch.significance for branch in branches]),
        "points": np.vstack([branch.points for branch in branches]),
        "branch": np.repeat(np.arange(len(branches)), [len(b.points) for b in branches]),
    }


def _lines(adata: Any, places: Array, key: str) -> list[Array]:
    """Return each branch in an embedding: the medians of runs of its cells, between its nodes."""
    obs, edges = adata.obs, adata.uns[key]["edges"]
    branch, arc = obs[f"{key}_branch"].to_numpy(int), obs[f"{key}_arc_length"].to_numpy()
    belongs, size = obs[f"{key}_membership"].to_numpy() >= 0.5, np.sqrt(len(obs))
    middles, tips = {}, dict[int, list[Array]]()
    for number in np.unique(branch[belongs]):
        rows = np.flatnonzero(belongs & (branch == number))
        runs = np.array_split(rows[np.argsort(arc[rows])], np.ceil(len(rows) / size))
        middles[number] = np.array([np.median(places[run], axis=0) for run in runs])
        for node, end in zip(edges[number], (0, -1), strict=True):
            tips.setdefault(node, []).append(middles[number][end])
    nodes = {node: np.mean(ends, axis=0) for node, ends in tips.items()}
    return [
        np.vstack([nodes[start], *middles.get(number, ()), nodes[end]])
        for number, (start, end) in enumerate(edges)
        if start in nodes and end in nodes
    ]

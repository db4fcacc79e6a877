"""The peers of ``truth.py``. Those that import no package of their own are written here."""

import contextlib
import io
import itertools

import networkx as nx
import numpy as np
import pandas as pd
import table_peers
from network_shapes import arcs, at
from scipy.spatial import cKDTree
from scipy.spatial.distance import cdist
from skimage.morphology import skeletonize
from sklearn.manifold import SpectralEmbedding

PACKAGES = {
    "elpigraph": "elpigraph-python",
    "plom": "pyplom",
    "pymeshlab": "pymeshlab",
    "scanpy": "scanpy",
}


def thinned_raster(points, pixel, radius, least):
    """Return the segments of the skeleton of the pixels with ``least`` points within ``radius``."""
    origin, reach = points.min(axis=0) - radius - 2 * pixel, int(np.ceil(radius / pixel))
    places = (points - origin) / pixel
    image = np.zeros(places.max(axis=0).astype(int) + reach + 3, bool)
    for offset in itertools.product(range(-reach, reach + 1), repeat=points.shape[1]):
        image[tuple((places.round().astype(int) + offset).T)] = True
    near = np.argwhere(image)
    image[tuple(near.T)] = cKDTree(places).query(near, [least])[0].ravel() < radius / pixel
    kept = np.argwhere(skeletonize(image))
    return origin + pixel * kept[cKDTree(kept).query_pairs(1.8, output_type="ndarray")]


def diffusion_pseudotime(components, root):
    import scanpy

    cells = scanpy.AnnData(components, uns={"iroot": root})
    scanpy.pp.neighbors(cells, use_rep="X")
    scanpy.tl.diffmap(cells)
    scanpy.tl.dpt(cells)
    return cells.obs["dpt_pseudotime"].to_numpy()


def elastic_pseudotime(components, root):
    from networks import on_elastic_tree

    return on_elastic_tree(components, root)[2]


def straight_distance(components, root):
    return np.linalg.norm(components - components[root], axis=1)


def phases_on(corners, rows):
    """Return the phase, by arc length, of each row's nearest point on a closed polygon."""
    line, phases = np.vstack([corners, corners[0]]), np.linspace(0, 2 * np.pi, 3600)
    return phases[cKDTree(at(line, phases / (2 * np.pi) * arcs(line)[-1])).query(rows)[1]]


def elastic_circle(rows):
    import elpigraph

    with contextlib.redirect_stdout(io.StringIO()):
        found = elpigraph.computeElasticPrincipalCircle(rows, NumNodes=20)[0]
    cycle = nx.find_cycle(nx.Graph(found["Edges"][0].tolist()))
    return phases_on(found["NodePositions"][[node for node, _ in cycle]], rows)


def eigenmap(rows, n_neighbors):
    """Return the angle in the plane of a Laplacian eigenmap."""
    plane = SpectralEmbedding(n_neighbors=n_neighbors, random_state=0).fit_transform(rows)
    return np.arctan2(*plane.T)


def untangled_tour(lengths, start):
    """Go on to the nearest new row; then reverse stretches while that shortens the tour (2-opt)."""
    tour, left = [start], np.delete(np.arange(len(lengths)), start)
    while len(left):
        tour.append(left[lengths[tour[-1], left].argmin()])
        left = left[left != tour[-1]]
    tour, is_shortened = np.array(tour), True
    while is_shortened:
        is_shortened = False
        for i in range(len(tour) - 2):
            a, b, c, d = tour[i], tour[i + 1], tour[i + 2 :], np.roll(tour, -1)[i + 2 :]
            gains = lengths[a, b] + lengths[c, d] - lengths[a, c] - lengths[b, d]
            if gains.max() > 1e-9:
                stretch = slice(i + 1, i + 3 + gains.argmax())
                tour[stretch], is_shortened = tour[stretch][::-1], True
    return tour


def short_tour(rows):
    """Return the phases along the shortest of the tours of all rows from 24 starts."""
    lengths, starts = cdist(rows, rows), np.linspace(0, len(rows) - 1, 24).astype(int)
    tours = [untangled_tour(lengths, start) for start in starts]
    return phases_on(rows[min(tours, key=lambda t: lengths[t, np.roll(t, 1)].sum())], rows)


def moving_least_squares(points, count):
    """Move each point onto a quadric, fitted with tapering weights to its ``count`` neighbours."""
    tree, moved = cKDTree(points), []
    for batch in np.array_split(points, len(points) // 1000 + 1):
        gaps, neighbours = tree.query(batch, count)
        weights = (1 - (gaps / gaps[:, -1:]) ** 2)[..., None] ** 2
        offsets = points[neighbours] - batch[:, None]
        centred = offsets - (weights * offsets).sum(1, keepdims=True) / weights.sum(1)[:, None]
        frames = np.linalg.eigh((weights * centred).mT @ centred)[1]
        height, u, v = np.moveaxis(offsets @ frames, 2, 0)
        terms = np.stack([np.ones_like(u), u, v, u * u, u * v, v * v], axis=2)
        weighted = (weights * terms).mT
        coefficients = np.linalg.solve(weighted @ terms, weighted @ height[..., None])
        moved.append(batch + coefficients[:, 0] * frames[..., 0])
    return np.vstack(moved)


def mixed_cart(table):
    """Run sequential CART on the ranks of each column's values, where a gap is the last of them.

    Each date but the first is drawn as the time since the date before it.
    """
    dates, table = list(table.select_dtypes("datetime")), table.copy()
    pairs = list(itertools.pairwise(dates))
    for start, end in reversed(pairs):
        table[end] = table[end] - table[start]
    coded = {name: pd.factorize(table[name], sort=True, use_na_sentinel=False) for name in table}
    drawn = table_peers.cart(pd.DataFrame({name: coded[name][0] for name in table}), seed=0)
    new = pd.DataFrame({name: coded[name][1][drawn[:, j]] for j, name in enumerate(table)})
    for start, end in pairs:
        new[end] = new[start] + new[end]
    return new


def plom(table, **settings):
    from plom import PLoM

    return PLoM(verbose=0, random_state=0, **settings).fit(table.to_numpy()).sample()


def rescaled(new, signals):
    """Give new signals the mean and the spread of the real ones, if those all share them."""
    means, spreads = signals.mean(axis=1), signals.std(axis=1)
    if max(np.ptp(means), np.ptp(spreads)) > 0.01 * spreads.mean():
        return new
    centred = new - new.mean(axis=1, keepdims=True)
    return means.mean() + centred * spreads.mean() / centred.std(axis=1, keepdims=True)

"""Other ways to make rows. Each takes a DataFrame of numbers and a seed, and gives as many rows."""

import contextlib
import io

import numpy as np
from scipy import stats
from sklearn.neighbors import NearestNeighbors
from sklearn.tree import DecisionTreeRegressor


def cart(table, seed):
    """Sequential CART, as in synthpop: each column is drawn from a leaf of those before it."""
    rng, real = np.random.default_rng(seed), table.to_numpy()
    new = np.empty_like(real)
    new[:, 0] = rng.permutation(real[:, 0])
    for j in range(1, real.shape[1]):
        tree = DecisionTreeRegressor(min_samples_leaf=5, random_state=seed)
        leaves = tree.fit(real[:, :j], real[:, j]).apply(real[:, :j])
        order, wanted = np.argsort(leaves), tree.apply(new[:, :j])
        ends = (np.searchsorted(leaves[order], wanted, side) for side in ("left", "right"))
        new[:, j] = real[order[rng.integers(*ends)], j]
    return new


def smote(table, seed):
    """A random point between each row and one of its 5 nearest, on standardised columns."""
    rng, real = np.random.default_rng(seed), table.to_numpy()
    scaled = real / np.where(real.std(axis=0) > 0, real.std(axis=0), 1)
    near = NearestNeighbors(n_neighbors=5).fit(scaled).kneighbors(return_distance=False)
    other = real[near[np.arange(len(real)), rng.integers(5, size=len(real))]]
    return real + rng.random((len(real), 1)) * (other - real)


def copula(table, seed):
    """A Gaussian copula, with the columns' own values."""
    rng, real = np.random.default_rng(seed), table.to_numpy()
    scores = stats.norm.ppf(stats.rankdata(real, axis=0) / (len(real) + 1))
    scores = (scores - scores.mean(axis=0)) / np.maximum(scores.std(axis=0), 1e-12)
    drawn = rng.standard_normal((len(real), len(real))) @ scores / np.sqrt(len(real))
    ranks = np.minimum(stats.norm.cdf(drawn) * len(real), len(real) - 1).astype(int)
    return np.take_along_axis(np.sort(real, axis=0), ranks, axis=0)


def forest(table, seed):
    """arfpy's adversarial random forest, with its defaults. It takes no constant column."""
    from arfpy.arf import arf

    np.random.seed(seed)  # noqa: NPY002 (arfpy has no other seed.)
    varying = table.loc[:, table.nunique() > 1].reset_index(drop=True)
    # It looks columns up by position, which pandas 3 allows only if the positions are the labels.
    numbered = varying.set_axis(range(varying.shape[1]), axis=1)
    with contextlib.redirect_stdout(io.StringIO()):
        model = arf(x=numbered.copy(), verbose=False)
        model.forde()
        drawn = model.forge(n=len(table))
    new = table.reset_index(drop=True)
    new[list(varying)] = drawn.astype(float).fillna(numbered.median()).to_numpy()
    return new.to_numpy()


def tidied(new, table):
    """Return the rows clipped to each column's range, and rounded to its digits."""
    new = np.clip(new, table.min().to_numpy(), table.max().to_numpy())
    for j, column in enumerate(table.to_numpy().T):
        digits = next((d for d in range(10) if (column.round(d) == column).all()), None)
        new[:, j] = new[:, j] if digits is None else new[:, j].round(digits)
    return new

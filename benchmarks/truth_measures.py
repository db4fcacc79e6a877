"""How ``truth.py`` compares a result with the truth. Every method is judged by the same code."""

import numpy as np
import pandas as pd
from numpy.linalg import norm
from scipy.spatial import cKDTree
from sklearn.ensemble import ExtraTreesClassifier, HistGradientBoostingClassifier
from sklearn.model_selection import StratifiedKFold, cross_val_score


def segments_of(net):
    """Return all the steps of a network's branches, of shape [count, 2, n]."""
    lines = [np.asarray(branch.points, float) for branch in net.branches]
    return np.array([step for line in lines for step in zip(line, line[1:], strict=False)])


def marks(segments, spacing):
    """Return a point for each ``spacing`` of the segments' total length."""
    starts, chords = segments[:, 0], segments[:, 1] - segments[:, 0]
    totals = np.append(0, np.cumsum(norm(chords, axis=1)))
    places = np.interp(np.arange(spacing / 2, totals[-1], spacing), totals, range(len(totals)))
    fractions, numbers = np.modf(places)
    return starts[numbers.astype(int)] + fractions[:, None] * chords[numbers.astype(int)]


def precision_and_recall(segments, truth, findable, spacing, tolerance):
    """Return the share of the length near ``truth``, and the share of ``findable`` near it."""
    if not len(segments):
        return 0.0, 0.0
    found = marks(segments, spacing)
    pairs = (found, truth), (findable, found)
    return tuple(np.mean(cKDTree(b).query(a)[0] < tolerance) for a, b in pairs)


def travelled(roads, fixes, reach):
    """Return the points of the roads that have three fixes within ``reach``, once those snap on."""
    gaps, closest = cKDTree(roads).query(fixes)
    third = cKDTree(roads[closest[gaps < 30]]).query(roads, [3])[0].ravel()
    return roads[third < reach]


def central_early_cell(components, times):
    """Return the cell of the first time that is nearest to their median, in ten components."""
    is_early = times == times.min()
    gaps = norm(components[:, :10] - np.median(components[is_early, :10], axis=0), axis=1)
    return int(np.where(is_early, gaps, np.inf).argmin())


def degrees_off(phases, angles):
    """Return the median error of phases, for the origin and the direction that make it least.

    A method that found no single loop has None for phases, and gets the 90° of a random guess.
    """
    if phases is None:
        return 90.0
    differences = np.degrees([phases - angles, -phases - angles])
    shifted = differences + np.linspace(0, 360, 120)[:, None, None]
    return np.median(np.abs((shifted + 180) % 360 - 180), axis=2).min()


def split(table, most, rng):
    """Return training and held-out rows, at most ``most`` of each."""
    shuffled = table.take(rng.permutation(len(table))).head(2 * most)
    return shuffled[0::2], shuffled[1::2]


def auc(classifier, features, n_new):
    """Return how well the first ``n_new`` rows are told from the rest, in three folds."""
    is_new = np.repeat([True, False], [n_new, len(features) - n_new])
    folds = StratifiedKFold(n_splits=3, shuffle=True, random_state=0)
    return np.mean(cross_val_score(classifier, features, is_new, scoring="roc_auc", cv=folds))


def table_figures(new, train, test):
    """Return the AUC of boosted trees, and the largest error in a column's share of gaps."""
    rows = pd.concat([new, test], ignore_index=True)
    numbers, labels, seconds = [], [], []
    for _, column in rows.items():
        if column.dtype.kind == "M":
            seconds.append((column - column.min()) / pd.Timedelta(seconds=1))
        elif column.dtype.kind in "iuf":
            numbers.append(column.astype(float))
        else:
            labels.append(column.astype(str).astype("category").cat.codes)
    durations = [end - start for start, end in zip(seconds, seconds[1:], strict=False)]
    features = np.column_stack(numbers + labels + seconds + durations)
    gaps = np.abs(new.isna().mean() - train.isna().mean())
    return auc(HistGradientBoostingClassifier(max_iter=60), features, len(new)), gaps.max()


def signal_figures(new, train, test):
    """Return the AUC of extra trees that also see five traits of each signal, and the novelty."""
    signals = np.vstack([new, test])
    slopes, bends = (np.abs(np.diff(signals, n=n, axis=1)).mean(axis=1) for n in (1, 2))
    traits = slopes, bends, signals.min(axis=1), signals.max(axis=1), signals.std(axis=1).round(3)
    # Without copies, the trees would seldom draw a trait from among so many samples.
    copies = np.repeat(np.transpose(traits), max(signals.shape[1] // 10, 1), axis=1)
    trees = ExtraTreesClassifier(n_estimators=100, random_state=0)
    new_gap, real_gap = (np.median(cKDTree(train).query(rows)[0]) for rows in (new, test))
    return auc(trees, np.hstack([signals, copies]), len(new)), new_gap / real_gap

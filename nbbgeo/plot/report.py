"""A one-page diagnosis of a fit."""

import textwrap
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import LogLocator, MaxNLocator, NullFormatter
from numpy.typing import NDArray

from nbbgeo import selection
from nbbgeo._arrays import Array, norm
from nbbgeo._parallel import using_threads
from nbbgeo.errors import GeometryError, InputError
from nbbgeo.estimators.bootstrap import NormalBundleBootstrap
from nbbgeo.model.chunks import limits_on
from nbbgeo.plot import style
from nbbgeo.plot.ridges import overview, require_model
from nbbgeo.ridge.density_ridge import DensityRidge
from nbbgeo.ridge.refinement.ridge import RefinedRidge
from nbbgeo.ridge.report import STATUS_WORDS
from nbbgeo.selection.reference import Survey

_PANELS = 6
_MOST_RESIDUALS = 2_000
_MOST_GAPS = 50_000


def diagnosis(model: NormalBundleBootstrap, axes: Any = None) -> NDArray[np.object_]:
    """Draw six panels that show whether to trust a fit, under any doubts that it raised.

    They are the overview, the rows by status, each row's eigengap, the evidence for the
    dimension, the bandwidth's criterion, and the residuals of real rows against those of new ones.
    A bandwidth that varies is drawn against the noise, in the colour of the local dimension.

    Parameters
    ----------
    model : NormalBundleBootstrap
        A fitted one.
    axes : six Axes, optional
        The default is a new page.

    Returns
    -------
    array of Axes, shape [6]

    Examples
    --------
    >>> from nbbgeo import NormalBundleBootstrap
    >>> from nbbgeo.datasets import make_helix
    >>> axes = diagnosis(NormalBundleBootstrap().fit(make_helix(random_state=0)))
    >>> axes[1].get_title()
    'Rows by status'
    """
    doubts = require_model(model).record_.doubts
    if axes is None:
        figure, axes = plt.subplots(2, 3, figsize=(12, 8), layout="constrained")
        if doubts:
            text = "\n".join(textwrap.fill(f"Warning: {doubt}", 140) for doubt in doubts)
            figure.suptitle(text, fontsize="medium", parse_math=False)
    panels = np.array(axes, dtype=object).ravel()
    if len(panels) != _PANELS or not all(isinstance(ax, Axes) for ax in panels):
        raise InputError("axes must be six matplotlib Axes, as plt.subplots(2, 3) makes, or None.")
    with using_threads(model.n_jobs):
        new = _new_points(model)
        overview(model, None if new is None else model.decode(new), ax=panels[0])
        panels[0].set_title("Data, ridge and new rows")
        _statuses(model, panels[1])
        _eigengaps(model, panels[2])
        _dimension(model, panels[3])
        _bandwidth(model, panels[4])
        _residuals(model, new, panels[5])
    return panels


def _new_points(model: NormalBundleBootstrap) -> Array | None:
    """Return new rows in the model's coordinates, unless it can make none, or only copies."""
    if model.dim_ == 0 or model.ridge_.codim == 0:
        return None
    try:
        return model.encode(model.sample(_MOST_RESIDUALS, random_state=0))
    except GeometryError:
        return None


def _statuses(model: NormalBundleBootstrap, ax: Axes) -> None:
    counts = model.record_.tallies.sum(axis=0)
    names = [textwrap.fill(words, 16) for words in STATUS_WORDS.values()]
    bars = ax.barh(names, counts, color=[style.BLUE] + [style.VERMILION] * (len(counts) - 1))
    ax.bar_label(bars, [f"{count:,}" for count in counts], padding=3)
    ax.set(title="Rows by status", xlabel="rows", xlim=(0, 1.3 * counts.max()))
    ax.locator_params(axis="x", nbins=4)
    ax.invert_yaxis()


def _eigengaps(model: NormalBundleBootstrap, ax: Axes) -> None:
    gaps = style.thinned(model.record_.limits.eigengap, _MOST_GAPS)
    gaps = gaps[np.isfinite(gaps)]
    ax.set_title("Eigengap at each ridge point")
    if not isinstance(model.ridge_, DensityRidge):
        return _explain(ax, "A given manifold\nhas no eigengap.")
    if not len(gaps):
        return _explain(ax, f"A ridge of dimension {model.dim_}\nhas no eigengap here.")
    ax.hist(gaps, 30, range=(0, max(1.0, gaps.max())), color=style.BLUE)
    ax.set(xlabel="eigengap (doubtful near 0)", ylabel="rows")


def _dimension(model: NormalBundleBootstrap, ax: Axes) -> None:
    ax.set_title(f"Dimension: {model.dim_}")
    evidence = model.choices_["dim"].evidence
    if model.record_.settings.is_given and not evidence:
        return _explain(ax, "The dimension was given.")
    gaps = (evidence or selection.choose_dim(model.ridge_.density).evidence)["gaps"]
    if not len(gaps):
        return _explain(ax, "The data vary in\none direction only.")
    dims = np.arange(1, len(gaps) + 1)
    ax.bar(dims, gaps, 0.6, color=[style.BLUE if dim == model.dim_ else "0.78" for dim in dims])
    ax.set(xlabel="dimension", ylabel="median eigengap", xlim=(0, len(gaps) + 1), xticks=dims)


def _bandwidth(model: NormalBundleBootstrap, ax: Axes) -> None:
    ax.set_title(f"Bandwidth: {model.bandwidth_:.3g}")
    if model.record_.settings.is_given:
        return _explain(ax, "The shape was given,\nso no kernel was chosen.")
    if isinstance(model.ridge_, RefinedRidge) and np.ptp(model.ridge_.patches.scale):
        return _local_scales(model, ax)
    try:
        evidence = model.choices_["bandwidth"].evidence or _likelihood(model)
    except InputError:
        return _explain(ax, "All rows are identical.")
    is_risk = isinstance(model.bandwidth, str) and model.bandwidth == "coverage"
    criterion = np.where(np.isfinite(evidence["criterion"]), evidence["criterion"], np.nan)
    name = "coverage risk" if is_risk else "leave-one-out log likelihood"
    ax.plot(evidence["bandwidth"], criterion, "o-", ms=3, color=style.BLUE, label=name)
    ax.axvline(model.bandwidth_, color=style.INK, ls="--", lw=1, label="in use")
    ax.set(xscale="log", xlabel="bandwidth", ylabel=name)
    low, high = ax.get_xlim()
    ticks = LogLocator(subs=(1, 2, 5) if high < 100 * low else (1,))
    ax.xaxis.set(major_locator=ticks if high > 5 * low else MaxNLocator(4))
    ax.xaxis.set(major_formatter="{x:.3g}", minor_formatter=NullFormatter())
    if len(evidence.get("tried", ())) > 1:
        twin = ax.twinx()
        twin.plot(evidence["tried"], evidence["eigengap"], "s:", ms=4, color=style.VERMILION)
        twin.set(ylabel="median clarity", ylim=(0, 1.1 * max(evidence["eigengap"].max(), 0.5)))
        ax.plot([], [], "s:", ms=4, color=style.VERMILION, label="median clarity")
    style.with_legend(ax)


def _local_scales(model: NormalBundleBootstrap, ax: Axes) -> None:
    scales = model.local_scales().iloc[:: 1 + len(model.status_) // _MOST_RESIDUALS]
    for dim, rows in scales.groupby("dim"):
        name = f"dimension {dim}" if dim else "no clear ridge"
        ax.plot(
            rows["noise"], rows["bandwidth"], ".", ms=3, color=None if dim else "0.7", label=name
        )
    ax.set(
        title=f"Bandwidth of each row: median {model.bandwidth_:.3g}", xscale="log", yscale="log"
    )
    ax.set(xlabel="noise", ylabel="bandwidth")
    for axis in (ax.xaxis, ax.yaxis):
        axis.set(major_locator=LogLocator(subs=(1, 3)), major_formatter="{x:.3g}")
        axis.set(minor_formatter=NullFormatter())
    style.with_legend(ax)


def _likelihood(model: NormalBundleBootstrap) -> dict[str, Array]:
    """Return the criterion that the automatic rule would have seen, around a given bandwidth."""
    rows = model.record_.part.projection.chunk.present()
    survey = Survey.of(rows.rows, model.record_.transform.ambient, rows.weights)
    return survey.likelihood_curve(model.bandwidth_)


def _residuals(model: NormalBundleBootstrap, new: Array | None, ax: Axes) -> None:
    ax.set_title("Residuals, real and new")
    if new is None:
        return _explain(ax, "This fit makes no new rows\nthat differ from the data.")
    # New rows go through the flow afresh: the vectors that made them would agree by construction.
    result = limits_on(model.ridge_, new)
    made = model.ridge_.ambient.log(new, result.points)[result.on_ridge]
    real = style.thinned(model.sampler_.vectors, _MOST_GAPS)
    if len(made):
        ax.ecdf(norm(made) / model.bandwidth_, color=style.ORANGE, lw=4, label="new rows")
    ax.ecdf(norm(real) / model.bandwidth_, color=style.BLUE, lw=1.3, label="data")
    ax.set(xlabel="distance from the ridge, in bandwidths", ylabel="share of rows within it")
    style.with_legend(ax)


def _explain(ax: Axes, text: str) -> None:
    ax.text(0.5, 0.5, text, ha="center", va="center", transform=ax.transAxes)
    ax.set(xticks=[], yticks=[])

"""What a fit chose and found, in words."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from nbbgeo.ridge.report import STATUS_WORDS

if TYPE_CHECKING:
    from nbbgeo.estimators.bootstrap import NormalBundleBootstrap

_MOST_LISTED = 5


class Summary(str):
    """Text that shows as itself at a prompt and in a notebook."""

    def __repr__(self) -> str:
        return str(self)


def summarize(model: NormalBundleBootstrap) -> Summary:
    """Return the choices with their reasons, the rows by status, the components and the doubts."""
    choices, counts = model.choices_, np.bincount(model.status_, minlength=len(STATUS_WORDS))
    unit = " degrees" if model._fit.coordinates.lonlat else ""
    few, many = np.min(model.n_neighbors_), np.max(model.n_neighbors_)
    statuses = [f"{counts[s]:,} {words}" for s, words in STATUS_WORDS.items() if counts[s] or not s]
    lines = {
        "dimension": f"{model.dim_}: {choices['dim'].reason}",
        "bandwidth": f"{model.bandwidth_:.4g}{unit}: {choices['bandwidth'].reason}",
        "scale": choices["scale"].reason,
        "neighbours": f"{few}{f' to {many}' * int(few < many)}: {choices['n_neighbors'].reason}",
        "rows": ", ".join(statuses),
        "components": _components(model) if model._sampler else "none",
    }
    text = [f"Ridge of {len(model.status_):,} rows in {model.n_features_in_} columns"]
    text += [f"  {name:<11} {line}" for name, line in lines.items()]
    text += [f"  {'warning':<11} {choice.doubt}" for choice in choices.values() if choice.doubt]
    return Summary("\n".join(text))


def _components(model: NormalBundleBootstrap) -> str:
    sizes = np.bincount(model.frames_.components)
    parts = [f"{size:,} row{'s' * int(size > 1)}" for size in sizes[:_MOST_LISTED]]
    if model.dim_ == 1:
        parts = [
            f"{'closed' if curve.is_closed else 'open'} curve of length {curve.length:.4g} ({rows})"
            for curve, rows in zip(model.ridge_.curves(), parts, strict=False)
        ]
    more = f", and {len(sizes) - len(parts):,} more" if len(sizes) > len(parts) else ""
    alone = f"; {np.sum(sizes == 1):,} of one row, which has no donor" if sizes[-1] == 1 else ""
    return f"{len(sizes):,}: {', '.join(parts)}{more}{alone}"

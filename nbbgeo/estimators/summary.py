"""What a fit chose and found, in words."""

import numpy as np

from nbbgeo._weights import effective_count
from nbbgeo.geometry.manifolds.metrics import metric_note
from nbbgeo.model.record import Fit, Part
from nbbgeo.ridge.report import STATUS_WORDS

_MOST_LISTED = 5
_MOST_KINDS = 24


class Summary(str):
    """Text that shows as itself at a prompt and in a notebook."""

    def __repr__(self) -> str:
        return str(self)


def summarize(fit: Fit, unit: str | None = None, has_network: bool = False) -> Summary:
    """Return the choices with their reasons, the rows by status, the components and the doubts."""
    choices, counts = fit.choices, fit.tallies.sum(axis=0)
    factor, name = fit.transform.length_factor(unit), fit.transform.length_name(unit)
    bandwidth = choices["bandwidth"]
    # The reason quotes other bandwidths, as the fit saw them.
    also = "" if unit is None else f", or {bandwidth.value:.4g} degrees"
    few, many = np.min(choices["n_neighbors"].value), np.max(choices["n_neighbors"].value)
    statuses = [f"{counts[s]:,} {words}" for s, words in STATUS_WORDS.items() if counts[s] or not s]
    lines = {
        "dimension": f"{choices['dim'].value}: {choices['dim'].reason}",
        "bandwidth": f"{factor * bandwidth.value:.4g} {name}{also}: {bandwidth.reason}",
        "refinement": choices["refine"].reason,
        "scale": choices["scale"].reason,
        "neighbours": f"{few}{f' to {many}' * int(few < many)}: {choices['n_neighbors'].reason}",
        "rows": ", ".join(statuses),
        "components": _components(fit.part, factor, name) if fit.can_sample else "none",
    }
    if has_network and fit.can_sample and choices["dim"].value == 1:
        network = fit.part.ridge.curves().network()
        lines["background"] = (
            f"{network.background:.0%} of the rows belong to no branch of the network"
            if len(network.lines)
            else "no curve stands out, so the network is empty; new rows do not depend on it"
        )
    chart = fit.transform.chart
    if space := metric_note(fit.transform.space) if chart is None else chart.description:
        lines = {"space": space} | lines
    if fit.weights is not None:
        shares = fit.weights / fit.weights.max()
        lines["weights"] = f"worth {effective_count(len(shares), shares):,.0f} equal rows"
        if n_absent := len(shares) - counts.sum():
            lines["weights"] += f"; {n_absent:,} row(s) of weight 0 take no part"
    if fit.kept is not None:
        lines["rows"] += f"; {np.sum(~fit.kept):,} more dropped for their missing values"
    if fit.gaps is not None:
        lines["rows"] += f"; {fit.gaps.any(axis=1).sum():,} with gaps, which new rows have too"
    text = [f"Ridge of {counts.sum():,} rows in {len(fit.transform.scale)} columns"]
    text += [f"  {name:<11} {line}" for name, line in lines.items()]
    text += [f"  {'' if k else 'columns':<11} {line}" for k, line in enumerate(_columns(fit))]
    text += [f"  {'warning':<11} {doubt}" for doubt in fit.doubts]
    return Summary("\n".join(text))


def _columns(fit: Fit) -> list[str]:
    """Return what new rows keep of each column."""
    n_columns = len(fit.transform.scale)
    names = fit.labels or [f"column {j}" for j in range(n_columns)]
    lines = fit.domain.describe([str(name) for name in names])
    if len(lines) > _MOST_KINDS:
        lines[_MOST_KINDS - 1 :] = [f"and {len(lines) - _MOST_KINDS + 1:,} more such lines"]
    if fit.carried is not None:
        lines.append(f"{', '.join(map(str, fit.carried.columns))}: copied from real rows")
        for name, _, is_fixed in fit.originals.lookups[:_MOST_LISTED]:
            fixed = [str(names[j]) for j in np.flatnonzero(is_fixed.any(axis=0))[:_MOST_LISTED]]
            lines.append(f"{name} fixes {', '.join(fixed)}, in some or all of its categories")
    return lines


def _components(part: Part, factor: float, unit: str) -> str:
    sizes = np.bincount(part.sampler.frames.components)
    parts = [f"{size:,} row{'s' * int(size > 1)}" for size in sizes[:_MOST_LISTED]]
    if part.ridge.dim == 1:
        parts = [
            f"{'closed' if curve.is_closed else 'open'} curve of length "
            f"{factor * curve.length:,.{4 if factor == 1 else 6}g} {unit} ({rows})"
            for curve, rows in zip(part.ridge.curves(), parts, strict=False)
        ]
    more = f", and {len(sizes) - len(parts):,} more" if len(sizes) > len(parts) else ""
    alone = f"; {np.sum(sizes == 1):,} of one row" if sizes.min() == 1 else ""
    return f"{len(sizes):,}: {', '.join(parts)}{more}{alone}"

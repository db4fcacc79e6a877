"""A user's table as numbers with other columns beside them, and results in that form again."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from nbbgeo._arrays import (
    Array,
    Indices,
    Mask,
    as_choice,
    as_floats,
    as_points,
    as_weights,
    require_squarable,
)
from nbbgeo._warnings import warn
from nbbgeo.columns.carried import Carried
from nbbgeo.columns.charts import flat_rows
from nbbgeo.columns.gaps import GapFiller, warn_of_empty_rows
from nbbgeo.columns.maps import Map, as_geodataframe, other_shapes
from nbbgeo.errors import InputError, InputTypeError
from nbbgeo.estimators.validation import (
    check_table,
    compare_columns,
    frame_values,
    refuse_anndata,
    require_complete,
    require_rows,
)
from nbbgeo.model.chunks import Chunk
from nbbgeo.model.executor import LocalExecutor
from nbbgeo.model.fit import InputTable, fit
from nbbgeo.model.record import Fit
from nbbgeo.model.settings import Settings, named_columns

NO_NUMBERS = (
    "only text, categories, truth values, dates and codes, and a ridge needs numbers. Convert the "
    "columns that hold measurements, as astype(float) does, and pass carry=False if their names "
    "look like those of codes."
)


@dataclass(frozen=True, eq=False)
class CheckedTable:
    """A table that has been checked.

    Attributes
    ----------
    numbers : array, shape [N, n]
        With NaN in any gaps.
    labels : list or None
        Those of a DataFrame's numeric columns.
    point_shape : tuple of int
    carried : Carried or None
    kept : array of shape [rows of X], or None
        Which rows those are, if some were dropped.
    index : Index or None
        The labels of a DataFrame's rows.
    dtypes : tuple of str, or None
        Those that new rows are to have, if not float64.
    """

    numbers: Array
    labels: list[Any] | None
    point_shape: tuple[int, ...]
    carried: Carried | None = None
    kept: Mask | None = None
    index: pd.Index | None = None
    dtypes: tuple[str, ...] | None = None

    @property
    def n_rows(self) -> int:
        """The number of rows that the user gave."""
        return len(self.numbers if self.kept is None else self.kept)

    def as_rows(self, sample_weight: Any) -> InputTable:
        """Return what a fit takes."""
        weights = None
        if sample_weight is not None:
            weights = self.among_kept(as_weights(sample_weight, self.n_rows, name="sample_weight"))
        numbers, gaps = self.numbers, np.isnan(self.numbers)
        if has_gaps := gaps.any():
            present = numbers if weights is None else numbers[weights > 0]
            require_values(present, self.labels)
            require_squarable(np.nan_to_num(numbers))
            warn_of_empty_rows(gaps.all(axis=1).sum())
            numbers = GapFiller(present)(numbers)
        require_squarable(numbers)
        form = self.labels, self.point_shape, self.carried, self.kept, self.index
        return InputTable([Chunk(numbers, weights)], *form, gaps if has_gaps else None, self.dtypes)

    def among_kept(self, values: Any) -> Any:
        """Given a value for each of the user's rows, return the values of the kept rows."""
        return values if self.kept is None else some_rows(values, self.kept)


def policy_for_gaps(estimator: Any, is_frame: bool) -> str:
    """Return what is done about missing values: ``"keep"``, ``"drop"`` or ``"error"``."""
    policy = as_choice(estimator.missing, "missing", ("auto", "keep", "drop", "error"))
    if policy == "keep" and estimator.space is not None:
        raise InputError(
            "missing='keep' fills a gap from another row, which would take the row out of its "
            "space. Use missing='drop'."
        )
    if policy == "auto":
        return "keep" if is_frame and estimator.space is None else "error"
    return policy


def carried_by(estimator: Any, X: Any) -> Carried | None:
    """Return the columns of ``X`` that take no part in the shape."""
    if not isinstance(X, pd.DataFrame):
        if estimator.carry is not None and estimator.carry is not False:
            raise InputTypeError("carry needs a DataFrame. Pass pandas.DataFrame(X).")
        return None
    if (frame := _as_places(estimator, X)) is not None:
        remedy = other_shapes(frame) or "To use its points, pass X.get_coordinates()."
        warn(
            "Only the other columns of this GeoDataFrame are used here, as carry="
            f"[{frame.active_geometry_name!r}] would confirm. {remedy}"
        )
    # A given space or shape says how many columns there are.
    is_fixed = any(
        getattr(estimator, n, None) is not None for n in ("space", "density", "manifold")
    )
    return Carried.of(
        X, estimator.carry, range(X.shape[1]) if is_fixed else named_columns(estimator)
    )


def read_table(estimator: Any, X: Any, has_y: Mask | None = None) -> CheckedTable:
    """Check a table for a fit, and record its columns. ``has_y`` tells which rows have a target."""
    refuse_anndata(X)
    return _checked(estimator, X, carried_by(estimator, X), has_y)


def _checked(
    estimator: Any, X: Any, carried: Carried | None, has_y: Mask | None = None
) -> CheckedTable:
    is_frame, kept = isinstance(X, pd.DataFrame), None
    policy = policy_for_gaps(estimator, is_frame)
    if carried is not None and len(carried.places) == X.shape[1]:
        raise InputTypeError(f"X has {NO_NUMBERS}")
    numeric = X if carried is None else carried.numeric_part(X)
    if policy == "drop" and (kept := _kept_rows(numeric, has_y)) is not None:
        X, numeric = some_rows(X, kept), some_rows(numeric, kept)
        carried = carried and carried.take(np.flatnonzero(kept))
    if carried is None:
        table = check_table(estimator, X, reset=True, min_rows=3, gaps=policy == "keep")
    else:
        compare_columns(estimator, X, reset=True)
        require_rows(table := frame_values(numeric, policy == "keep"), 3)
        if policy == "error":
            require_complete(X.iloc[:, list(carried.places)])
    own = numeric.dtypes if is_frame else [np.asarray(X).dtype] * table.shape[1]
    dtypes = wanted_dtypes(getattr(estimator, "dtypes", "float"), own)
    if not is_frame:
        return CheckedTable(table, None, np.asarray(X).shape[1:], None, kept, None, dtypes)
    return CheckedTable(table, list(numeric), table.shape[1:], carried, kept, X.index, dtypes)


def fit_table(estimator: Any, X: Any, sample_weight: Any) -> Fit:
    """Return the record of a fit to an array, a DataFrame or a GeoDataFrame, in this process."""
    frame = _as_places(estimator, X)
    has_numbers = frame is not None and len(frame.select_dtypes("number").columns)
    if frame is None or (has_numbers and other_shapes(frame)):
        rows = read_table(estimator, X).as_rows(sample_weight)
        return fit(rows, Settings.of(estimator), LocalExecutor())
    require_rows(frame, 3)
    places = Map.of(frame)
    plain, named = places.plain(frame), {*named_columns(estimator), *places.axes}
    others = [j for j, label in enumerate(plain) if label not in named]
    carry = False if estimator.carry is False else others
    carried = Carried.of(plain, carry, named)
    rows = _checked(estimator, plain, carried).as_rows(sample_weight)
    return replace(fit(rows, on_map(Settings.of(estimator), places), LocalExecutor()), map=places)


def on_map(settings: Settings, places: Map) -> Settings:
    """Return the settings that a GeoDataFrame's reference system implies."""
    if places.is_geographic:
        rises = len(places.axes) == 3 and settings.depth is None and settings.height is None
        height = (places.axes[2], "m") if rises else settings.height
        return replace(settings, lonlat=places.axes[:2], height=height)
    return replace(settings, scale=False) if settings.scale == "auto" else settings


def _as_places(estimator: Any, X: Any) -> Any:
    """Return a GeoDataFrame whose points are to be fitted, unless the arguments choose columns."""
    if (frame := as_geodataframe(X)) is None:
        return None
    name, carry = frame.active_geometry_name, estimator.carry
    choosers = ("lonlat", "composition", "space", "inputs")
    is_chosen = any(getattr(estimator, chooser, None) is not None for chooser in choosers)
    return None if is_chosen or name in np.ravel(np.array(carry, object)) else frame


def _kept_rows(numbers: Any, has_y: Mask | None) -> Mask | None:
    """Tell which rows have no gap, and warn of the others. Return ``None`` if all are kept."""
    if (kept := complete_rows(numbers)) is None:
        return None
    if has_y is not None and len(has_y) != len(kept):
        raise InputError(f"X has {len(kept)} rows, but y has {len(has_y)}. Pass one for each row.")
    if (kept := kept if has_y is None else kept & has_y).all():
        return None
    if kept.sum() < 3:
        raise InputError(
            f"Only {kept.sum()} of {len(kept):,} rows have no missing value, and 3 are needed. "
            "Use missing='keep', or leave out the columns that are mostly empty."
        )
    warn_of_dropped_rows(int(np.sum(~kept)), len(kept))
    return kept


def warn_of_dropped_rows(n_dropped: int, n_rows: int) -> None:
    """Warn that ``missing="drop"`` has left out some rows."""
    warn(
        f"{n_dropped:,} of {n_rows:,} rows are dropped for their missing values, and the "
        "rest may differ from them. With missing='keep', rows with gaps in X take part."
    )


def require_values(numbers: Array, labels: Sequence[Any] | None) -> None:
    """Refuse a column that has nothing but gaps."""
    if (is_empty := np.isnan(numbers).all(axis=0)).any():
        name = (labels or range(numbers.shape[1]))[int(is_empty.argmax())]
        raise InputError(f"Column {name!r} has no value in any row that counts. Leave it out.")


def wanted_dtypes(choice: Any, own: Iterable[Any]) -> tuple[str, ...] | None:
    """Return the types of new rows under the argument ``dtypes``, or ``None`` for float64."""
    if as_choice(choice, "dtypes", ("float", "input")) == "float":
        return None
    return tuple(str(dtype) if dtype.kind in "biuf" else "float64" for dtype in own)


def complete_rows(X: Any) -> Mask | None:
    """Tell which rows have no missing value, or return ``None`` for what is not rows at all."""
    if isinstance(X, np.ma.MaskedArray):
        X = np.ma.filled(X.astype(np.float64), np.nan)
    try:
        gaps = np.asarray(pd.isna(X if isinstance(X, pd.DataFrame | pd.Series) else np.asarray(X)))
    except ValueError:
        return None
    return np.asarray(~gaps.any(axis=tuple(range(1, gaps.ndim)))) if gaps.ndim else None


def some_rows(table: Any, kept: Mask) -> Any:
    """Return some rows of a DataFrame, Series, list or array, in that form, with their labels."""
    if isinstance(table, pd.DataFrame | pd.Series):
        return table.iloc[kept]
    if isinstance(table, list):
        return [row for row, is_kept in zip(table, kept, strict=True) if is_kept]
    return np.asanyarray(table)[kept]


def takes_gaps(estimator: Any, record: Fit, X: Any) -> bool:
    """Tell whether the rows that a fitted model is asked about may have gaps."""
    is_frame = isinstance(X, pd.DataFrame) or record.labels is not None
    return policy_for_gaps(estimator, is_frame) == "keep"


def numbers_of(estimator: Any, record: Fit, X: Any) -> Array:
    """Return :func:`numbers_with_gaps`, with stand-ins in any gaps that the model takes."""
    return record.filled(numbers_with_gaps(estimator, record, X, takes_gaps(estimator, record, X)))


def numbers_with_gaps(estimator: Any, record: Fit, X: Any, gaps: bool = True) -> Array:
    """Return the numbers of rows that have the fitted columns, or just the numeric ones."""
    if record.carried is None:
        return check_table(estimator, numeric_part(record, X), reset=False, gaps=gaps)
    X, width = numeric_part(record, X), len(record.transform.scale)
    if isinstance(X, pd.DataFrame) and list(X.columns) != record.labels:
        compare_columns(estimator, X, reset=False)
    table = frame_values(pd.DataFrame(X), gaps)
    if table.shape[1] != width:
        raise InputError(
            f"X has {table.shape[1]} columns. Pass a DataFrame with the fitted columns, or just "
            f"the {width} numeric ones."
        )
    return table


def encoded(estimator: Any, record: Fit, X: Any) -> Array:
    """Return one row or any batch of rows in the model's coordinates."""
    _require_fitted_order(estimator, record, X)
    rows, width = numeric_part(record, X), len(record.transform.scale)
    if isinstance(rows, pd.DataFrame):
        rows = frame_values(rows, gaps=True)
    rows = flat_rows(
        as_floats(rows, "X", gaps=takes_gaps(estimator, record, X)), record.point_shape
    )
    if rows.shape[-1:] == (width,):
        rows = record.filled(rows.reshape(-1, width)).reshape(rows.shape)
    return np.array(record.transform.encode(as_points(rows, width, "X")))


def _require_fitted_order(estimator: Any, record: Fit, X: Any) -> None:
    """Refuse a DataFrame that has some of the fitted columns' names, but not in their places."""
    if isinstance(X, pd.DataFrame) and record.labels:
        names = list(numeric_part(record, X).columns)
        if names != record.labels and set(names) & set(record.labels):
            compare_columns(estimator, X, reset=False)


def numeric_part(record: Fit, X: Any) -> Any:
    """Return a table of all the fitted columns without the carried ones; others as they are."""
    carried, labels = record.carried, record.labels or []
    if record.map is not None and (frame := as_geodataframe(X)) is not None:
        plain = record.map.plain(frame)
        return plain[[label for label in labels if label in plain]]
    if carried is None:
        return X
    if isinstance(X, pd.DataFrame):
        return carried.numeric_part(X) if list(X.columns) == carried.labels(labels) else X
    is_whole = isinstance(X, np.ndarray | list) and len(X) and np.ndim(X[0]) == 1
    if is_whole and len(X[0]) == len(labels) + len(carried.places):
        return pd.DataFrame(X).iloc[:, carried.other_places(len(labels))].to_numpy()
    return X


def with_numbers(record: Fit, X: Any, numbers: Array, kept: Mask | None) -> Any:
    """Return numbers for the ``kept`` rows of ``X`` and NaN for others, with its other columns."""
    numbers = _in_all_rows(numbers, kept)
    if record.map is not None and (places := as_geodataframe(X)) is not None:
        X = record.map.plain(places)
    if record.carried is None or numeric_part(record, X) is X:
        return numbers
    frame, rows = pd.DataFrame(X), np.arange(len(X))
    own = replace(record.carried, columns=frame.iloc[:, list(record.carried.places)])
    whole = own.join(pd.DataFrame(numbers, frame.index, record.labels), rows)
    return whole if isinstance(X, pd.DataFrame) else whole.to_numpy()


def moved_points(record: Fit, X: Any, numbers: Array, kept: Mask | None) -> Any:
    """Return a GeoDataFrame with these numbers in its ``kept`` rows; ``None`` for other tables."""
    if (frame := as_geodataframe(X)) is None or (own := record.map) is None:
        return None
    plain = own.plain(frame)
    plain[record.labels] = _in_all_rows(numbers, kept)
    moved = replace(own, columns=list(frame), geometry=frame.active_geometry_name).framed(plain)
    return moved if own.crs is None or frame.crs is None else moved.to_crs(frame.crs)


def _in_all_rows(numbers: Array, kept: Mask | None) -> Array:
    if kept is None or kept.all():
        return numbers
    whole = np.full((len(kept), *numbers.shape[1:]), np.nan)
    whole[kept] = numbers
    return whole


def as_fitted(record: Fit, numbers: Array, donors: Indices, first: int = 0) -> Any:
    """Return numbers in the form of the fitted table, with the gaps and other cells of donors."""
    if record.gaps is not None:
        numbers = np.where(record.gaps[donors], np.nan, numbers)
    if record.labels is None:
        numbers = numbers if record.dtypes is None else _cast(numbers, record.dtypes[0])
        return numbers.reshape(len(numbers), *record.point_shape)
    index = pd.RangeIndex(first, first + len(numbers))
    frame = pd.DataFrame(numbers, index, record.labels, copy=False)
    if record.dtypes is not None:
        columns = map(_cast, numbers.T, record.dtypes)
        frame = pd.DataFrame(dict(enumerate(columns)), index).set_axis(record.labels, axis=1)
    frame = frame if record.carried is None else record.carried.join(frame, donors)
    return frame if record.map is None else record.map.framed(frame)


def _cast(numbers: Array, name: str) -> Any:
    """Return the nearest values of a type."""
    dtype = pd.api.types.pandas_dtype(name)
    if dtype.kind in "biu":
        limits = np.iinfo(getattr(dtype, "numpy_dtype", dtype) if dtype.kind != "b" else np.uint8)
        numbers = np.rint(numbers).clip(limits.min, np.nextafter(limits.max + 1.0, 0) // 1)
    return numbers.astype(dtype) if isinstance(dtype, np.dtype) else pd.array(numbers, dtype)

"""A fitted estimator as JSON values and arrays, and back: its record, and scikit-learn's state."""

from dataclasses import replace
from typing import TypeVar

import numpy as np

from nbbgeo._arrays import check_seed
from nbbgeo._parallel import using_threads
from nbbgeo.columns.maps import Map
from nbbgeo.estimators.base import BaseBootstrap
from nbbgeo.estimators.delivery import output_setting
from nbbgeo.estimators.tables import on_map
from nbbgeo.model.encoding import decode, encode
from nbbgeo.model.saving import Document, describe, restore

Model = TypeVar("Model", bound=BaseBootstrap)


def to_document(model: BaseBootstrap) -> Document:
    """Return all that a fitted model holds."""
    document = describe(model.record_, model.get_params(deep=False))
    places = model.record_.map
    form = (
        None
        if places is None
        else {k: encode(v, "a column's name") for k, v in vars(places).items()}
    )
    return document | {"output": output_setting(model), "map": form}


def from_document(kind: type[Model], saved: Document) -> Model:
    """Undo :func:`to_document`, for a model of this class."""
    with using_threads(saved["arguments"]["n_jobs"]):
        record, arguments = restore(saved)
    if saved.get("map") is not None:
        places = Map(**{name: decode(value) for name, value in saved["map"].items()})
        if list(places.axes) != (record.labels or [])[: len(places.axes)]:
            raise ValueError("the coordinates of its map are not its first columns")
        record = replace(record, map=places, settings=on_map(record.settings, places))
    model = kind(**arguments)
    check_seed(model.random_state)
    labels = record.carried.labels(record.labels or []) if record.carried else record.labels
    model.n_features_in_ = len(record.transform.scale if labels is None else labels)
    if labels is not None and all(isinstance(label, str) for label in labels):
        model.feature_names_in_ = np.array(labels, dtype=object)
    if saved["output"] not in (None, "default", "pandas", "polars"):
        raise ValueError(f"its output is {saved['output']!r}")
    model.adopt(record)
    return model.set_output(transform=saved["output"])

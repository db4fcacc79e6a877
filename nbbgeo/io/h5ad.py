"""AnnData's files, as a table of cells: each one's name, its annotations, and one embedding."""

import os
import warnings
from typing import IO, Any

import pandas as pd

from nbbgeo._extras import optional_module
from nbbgeo._files import PathLike, as_path
from nbbgeo.columns.embeddings import embedding_of
from nbbgeo.errors import InputError
from nbbgeo.io.layout import Sheet
from nbbgeo.io.sources import reading


def read_h5ad(source: PathLike | IO[Any], use_rep: str | None) -> tuple[Sheet, list[int]]:
    """Return the table, and the embedding's column numbers from 1. The counts stay on the disk."""
    anndata = optional_module("anndata", ".h5ad files", "anndata")
    path = as_path(source if isinstance(source, str | os.PathLike) else source.name)
    if not path.is_file() or path.suffix.lower() != ".h5ad":
        raise InputError(f"Cannot read {path}: name an .h5ad file that exists, and is not packed.")
    # anndata warns of older layouts and of repeated names, neither of which changes a value.
    with reading(".h5ad"), warnings.catch_warnings(action="ignore"):
        adata = anndata.read_h5ad(path, backed="r")
        try:
            embedding = embedding_of(adata, use_rep or "X_pca", "--use-rep")
        finally:
            adata.file.close()
    obs = adata.obs
    columns = [
        pd.Series(obs.index),
        *(c for _, c in obs.items()),
        *(c for _, c in embedding.items()),
    ]
    names = [obs.index.name or "cell", *map(str, obs), *embedding]
    sheet = Sheet(names, [column.reset_index(drop=True) for column in columns])
    return sheet, list(range(2 + obs.shape[1], len(names) + 1))

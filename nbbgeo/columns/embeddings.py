"""The columns of an AnnData that a fit takes."""

from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from nbbgeo._memory import require_memory
from nbbgeo.errors import InputError


def embedding_of(adata: Any, key: str, argument: str) -> pd.DataFrame:
    """Return an entry of ``obsm``, or ``X``, as a dense table indexed by the cells' names."""
    known = [*adata.obsm, *["X"] * (adata.X is not None)]
    if (found := next((name for name in (key, f"X_{key}") if name in known), None)) is None:
        raise InputError(
            f"The cells have no {key!r}. Compute it, as scanpy.pp.pca does X_pca, or give "
            f"{argument} one of {known}."
        )
    values = adata.X if found == "X" else adata.obsm[found]
    require_memory(16 * np.prod(values.shape, dtype=float), found, "Use principal components.")
    if found == "X" and adata.isbacked:
        values = adata.to_memory().X
    values = np.asarray(values.toarray() if sparse.issparse(values) else values)
    values = values.reshape(len(values), -1)
    numbered = [f"{found}_{j + 1}" for j in range(values.shape[1])]
    return pd.DataFrame(values, adata.obs_names, adata.var_names if found == "X" else numbered)

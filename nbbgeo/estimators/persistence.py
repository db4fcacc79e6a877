"""Open a saved estimator."""

from nbbgeo._files import PathLike
from nbbgeo.estimators.bootstrap import NormalBundleBootstrap
from nbbgeo.estimators.documents import from_document
from nbbgeo.model.archive import blaming, read_archive


def load(path: PathLike) -> NormalBundleBootstrap:
    """Return the model that :meth:`NormalBundleBootstrap.save` wrote.

    Nothing in the file is run as code, and nothing is fitted again.

    Raises
    ------
    ModelFileError
        If the file is cut off, damaged, of another kind, or from a newer release.
    TooLargeError
        If the model does not fit in memory.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> import numpy as np
    >>> from nbbgeo.datasets import make_circle
    >>> nbb = NormalBundleBootstrap().fit(make_circle(random_state=0))
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     nbb.save(path := pathlib.Path(folder, "circle.nbb"))
    ...     np.array_equal(load(path).augment(), nbb.augment())
    True
    """
    content = read_archive(path)
    with blaming(path):
        return from_document(NormalBundleBootstrap, content["model"])

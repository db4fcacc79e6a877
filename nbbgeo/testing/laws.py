"""The one wording of a broken law."""

from nbbgeo._arrays import Array
from nbbgeo.errors import ConformanceError


def broken(subject: object, law: str, detail: str) -> ConformanceError:
    """Return the error that says which law an object breaks, and how."""
    return ConformanceError(f"{type(subject).__name__} breaks the law that {law}: {detail}")


def require_small(subject: object, law: str, errors: Array, points: Array, tol: float) -> None:
    """Refuse errors, one for each point, of which any is above ``tol``."""
    if errors.max() > tol:
        where = points[errors.argmax()].round(6).tolist()
        raise broken(subject, law, f"the error is {errors.max():.2g} at {where}.")

"""Fill the cache of compiled kernels, by doing the usual jobs on a few small tables."""

import warnings

from nbbgeo import NormalBundleBootstrap, datasets

warnings.simplefilter("ignore")
ring = datasets.make_circle(2000, random_state=0)
for rows, options in (
    (ring, {}),
    (10 * ring[:200], {"lonlat": (0, 1)}),
    (datasets.make_closed_curve(1500, 30, random_state=0), {"bandwidth": 0.4, "dim": 1}),
    (datasets.make_sphere(500, random_state=0), {"dim": 2}),
):
    model = NormalBundleBootstrap(**options).fit(rows)
    model.sample(10)
    model.confidence_set()
    model.network() if model.dim_ == 1 else model.ridge_.mesh()

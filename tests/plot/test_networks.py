import numpy as np
import pytest
from webs import fitted

from nbbgeo import plot
from nbbgeo.errors import InputTypeError


def test_background_is_grey_and_each_branch_has_a_colour():
    model = fitted("web", 0.6)[1]
    belongs = model.network().locate()["membership"] >= 0.5
    grey, coloured = plot.network(model).collections
    assert np.allclose(grey.get_offsets(), model.decode(model.record_.points)[~belongs])
    assert np.ptp(grey.get_facecolors()[0, :3]) == 0
    assert len(np.unique(coloured.get_facecolors(), axis=0)) == 6


def test_a_root_colours_rows_by_pseudotime_with_its_unit():
    model = fitted("crossing")[1]
    net, ax = model.network(), plot.network(model, root=0)
    times = net.pseudotime(0)[net.locate()["membership"] >= 0.5]
    assert np.allclose(ax.collections[-1].get_array(), times)
    assert ax.figure.axes[-1].get_ylabel() == "pseudotime (column units)"


def test_the_network_of_another_fit_is_refused():
    with pytest.raises(InputTypeError, match="this model's"):
        plot.network(fitted("crossing")[1], fitted("horseshoe")[1].network())

import numpy as np
import pytest
from webs import fitted

from nbbgeo import plot
from nbbgeo.errors import InputTypeError
from nbbgeo.model.support import Support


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


def test_bridges_are_dotted_and_parts_are_labelled_with_their_support():
    model = fitted("horseshoe")[1]
    net = model.network(topology="loop")
    ax = plot.network(model, net, support=Support(np.array([0.35]), np.empty(0)))
    lines = {line.get_label(): line for line in ax.lines}
    assert lines["bridges"].get_linestyle() == ":" and lines["support under 0.5"].get_alpha() < 0.5
    assert np.nanmin(lines["bridges"].get_xdata()) > 0.9 and ax.texts[0].get_text() == "35%"
    with pytest.raises(InputTypeError, match="this network's"):
        plot.network(model, net, support=Support(np.ones(2), np.empty(0)))

import matplotlib.pyplot as plt
import numpy as np
import pytest


@pytest.fixture(autouse=True)
def figures():
    """Draw each figure, so that a fault in drawing is not missed, and close it."""
    yield
    for number in plt.get_fignums():
        plt.figure(number).draw_without_rendering()
    plt.close("all")


@pytest.fixture
def drawn():
    """Return a function that gives the vertices of the line whose label starts with a word."""

    def vertices(ax, label):
        (line,) = (line for line in ax.lines if line.get_label().startswith(label))
        return np.column_stack(line.get_data_3d() if ax.name == "3d" else line.get_data())

    return vertices

"""The code in the README and the manual runs, and the notebooks are clean and in the gallery."""

import json
import re
import sys
import textwrap
import types
from pathlib import Path

import matplotlib.pyplot as plt
import pytest

import nbbgeo

ROOT = Path(__file__).resolve().parents[1]
PAGES = [
    page
    for page in [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
    if "_build" not in page.parts
]
NOTEBOOKS = sorted((ROOT / "tutorials").glob("*.ipynb"))
FENCE = re.compile(r"^ *(?P<fence>`{3,})(?P<language>.*)\n(?P<code>(?s:.*?))^ *(?P=fence) *$", re.M)


def python_blocks(text):
    """Return each block of Python, padded so that a traceback names the page's own line."""
    return [
        "\n" * text.count("\n", 0, match.start("code")) + textwrap.dedent(match["code"])
        for match in FENCE.finditer(text)
        if match["language"].strip() == "python"
    ]


def name(path):
    return path.relative_to(ROOT).as_posix()


@pytest.mark.filterwarnings("ignore::ImportWarning")  # geomstats raises one when it is imported.
@pytest.mark.parametrize(
    "page", [page for page in PAGES if python_blocks(page.read_text("utf-8"))], ids=name
)
def test_the_code_of_a_page_runs_in_order_with_no_warning(page, tmp_path, monkeypatch):
    script = types.ModuleType("__page__")
    monkeypatch.setitem(sys.modules, script.__name__, script)
    monkeypatch.chdir(tmp_path)
    for block in python_blocks(page.read_text("utf-8")):
        exec(compile(block, page, "exec"), vars(script))
        for number in plt.get_fignums():
            plt.figure(number).canvas.draw()
        plt.close("all")


def test_only_python_blocks_are_found_and_they_keep_their_line_numbers():
    page = "Text\n```sh\nls\n```\n- item\n  ```python\n  x = 1\n  ```\n```python\ny = 2\n```\n"
    assert python_blocks(page) == ["\n" * 6 + "x = 1\n", "\n" * 9 + "y = 2\n"]


@pytest.mark.parametrize("notebook", NOTEBOOKS, ids=name)
def test_a_notebook_stores_no_output(notebook):
    cells = json.loads(notebook.read_text("utf-8"))["cells"]
    assert not any(cell.get("outputs") or cell.get("execution_count") for cell in cells)


@pytest.mark.parametrize("notebook", NOTEBOOKS, ids=name)
def test_a_notebook_has_one_small_picture_in_the_gallery_that_links_to_it(notebook):
    cells = json.loads(notebook.read_text("utf-8"))["cells"]
    assert sum("gallery" in cell["metadata"].get("tags", ()) for cell in cells) == 1
    picture = f"images/gallery/{notebook.stem}.png"
    assert (ROOT / "docs" / picture).stat().st_size <= 40_000
    gallery = (ROOT / "docs" / "gallery.md").read_text("utf-8")
    assert f"]({picture})](../{name(notebook)})" in gallery


def test_the_reference_has_every_public_name():
    reference = "".join(page.read_text("utf-8") for page in (ROOT / "docs" / "api").glob("*.md"))
    entries = set(re.findall(r"auto\w+:: nbbgeo\.([\w.]+)", reference))
    listed = {entry.rpartition(".")[2] for entry in entries} | set(nbbgeo.errors.__all__)
    public = {*nbbgeo.__all__, *nbbgeo._MODULES, *nbbgeo.sampling.__all__}
    assert public - listed == {"__version__", "sampling"}

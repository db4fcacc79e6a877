"""Build the manual with no network, running every notebook with warnings as errors."""

import atexit
import os
import shutil
import tempfile
from pathlib import Path

from docutils import nodes
from latex2mathml.converter import convert
from sphinx.application import Sphinx

import nbbgeo

project = "nbbgeo"
author = "The nbbgeo developers"
copyright = author
release = nbbgeo.__version__

extensions = ["myst_nb", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
exclude_patterns = ["_build", "**/.ipynb_checkpoints"]

myst_enable_extensions = ["dollarmath"]
myst_dmath_allow_space = myst_dmath_allow_digits = False
myst_heading_anchors = 3

nb_execution_mode = "force"
nb_execution_in_temp = True
nb_execution_show_tb = True
nb_execution_timeout = 600  # The first notebook may have to compile the kernels.
nb_output_stderr = "warn"  # What a library logs must not reach the page unseen.
nb_merge_streams = True

autodoc_default_options = {
    "members": True,
    # scikit-learn adds this method, with a docstring that links to its own manual.
    "exclude-members": "set_fit_request, set_score_request",
}
autodoc_member_order = "bysource"
autodoc_typehints = "none"
napoleon_google_docstring = False
napoleon_use_param = False
napoleon_custom_sections = [("Attributes", "params_style")]
strip_signature_backslash = True  # Keeps the underscore that ends a fitted attribute.
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_title = f"nbbgeo {release}"
html_math_renderer = "mathml"
html_static_path = ["_static"]
html_css_files = ["manual.css"]
html_show_sourcelink = False

_KERNEL_STARTUP = """
import atexit, gc, warnings
gc.set_threshold(100_000)  # Collecting during the imports, and at the exit, only takes time.
atexit.register(gc.freeze)
warnings.simplefilter("error")
warnings.simplefilter("ignore", ImportWarning)  # geomstats raises one when it is imported.
warnings.filterwarnings("ignore", ".*do_shutdown")  # ipykernel warns itself as it stops.
warnings.filterwarnings("ignore", "There is no current event loop")  # And as it starts.
"""


def _make_kernels_strict() -> None:
    """Give the notebooks' kernels a profile of their own, which turns warnings into errors."""
    profile = tempfile.mkdtemp(prefix="nbbgeo-ipython-")
    atexit.register(shutil.rmtree, profile, ignore_errors=True)
    startup = Path(profile, "profile_default", "startup")
    startup.mkdir(parents=True)
    (startup / "strict.py").write_text(_KERNEL_STARTUP)
    os.environ["IPYTHONDIR"] = profile
    os.environ.pop("MPLBACKEND", None)  # Any backend but the kernel's own would show no figures.


def _depend_on_the_package(app: Sphinx, docname: str, source: list[str]) -> None:
    """Run a notebook again whenever the package has changed."""
    if docname.startswith("tutorials/") or "{code-cell}" in source[0]:
        for module in Path(nbbgeo.__file__).parent.rglob("*.py"):
            app.env.note_dependency(str(module))


def _link_notebooks_within_the_site(app: Sphinx, docname: str, source: list[str]) -> None:
    """Turn links to the repository's tutorials/ into links to docs/tutorials/.

    Sphinx needs that symbolic link, but a code host does not follow it.
    """
    to_docs = "../" * docname.count("/")
    source[0] = source[0].replace(f"]({to_docs}../tutorials/", f"]({to_docs}tutorials/")


def _inline_math(translator, node: nodes.math) -> None:
    translator.body.append(convert(node.astext()))
    raise nodes.SkipNode


def _block_math(translator, node: nodes.math_block) -> None:
    translator.body.append(f'<div class="math">{convert(node.astext(), display="block")}</div>')
    raise nodes.SkipNode


def setup(app: Sphinx) -> None:
    _make_kernels_strict()
    app.connect("source-read", _depend_on_the_package)
    app.connect("source-read", _link_notebooks_within_the_site)
    # Browsers draw MathML themselves, so formulas need neither scripts nor fonts from elsewhere.
    app.add_html_math_renderer("mathml", (_inline_math, None), (_block_math, None))

"""Draw the gallery's pictures: python tools/draw_gallery.py [tutorials/NAME.ipynb ...]

Each picture is the figure of the cell that its notebook tags "gallery".
"""

import io
import json
import sys
from pathlib import Path

import matplotlib.pyplot as plt
from matplotlib.figure import Figure
from PIL import Image

ROOT = Path(__file__).resolve().parents[1]
DOTS_PER_INCH = 100
MOST_BYTES = 40_000


def tagged_figure(notebook: Path) -> Figure:
    """Run a notebook as far as its tagged cell, and return the figure that the cell draws."""
    names = {"__name__": "__notebook__"}
    for cell in json.loads(notebook.read_text("utf-8"))["cells"]:
        if cell["cell_type"] == "code":
            plt.close("all")
            exec(compile("".join(cell["source"]), notebook, "exec"), names)
            if "gallery" in cell["metadata"].get("tags", ()):
                return plt.gcf()
    raise SystemExit(f"{notebook} has no cell that is tagged 'gallery'.")


def small_png(figure: Figure) -> bytes:
    """Return the figure as a PNG with the largest palette that keeps it small."""
    figure.savefig(full := io.BytesIO(), format="png", dpi=DOTS_PER_INCH, bbox_inches="tight")
    picture = Image.open(full).convert("RGB")
    for n_colors in (128, 96, 64, 48, 32, 24):
        # The usual median cut spends its colours on the large areas, and dulls thin lines.
        reduced = picture.quantize(n_colors, Image.Quantize.MAXCOVERAGE, kmeans=1)
        reduced.save(small := io.BytesIO(), format="png", optimize=True)
        if small.tell() <= MOST_BYTES:
            return small.getvalue()
    raise SystemExit(f"The picture needs over {MOST_BYTES:,} bytes. Make the figure smaller.")


def main() -> None:
    plt.switch_backend("agg")
    for notebook in map(Path, sys.argv[1:] or sorted((ROOT / "tutorials").glob("*.ipynb"))):
        picture = ROOT / "docs" / "images" / "gallery" / f"{notebook.stem}.png"
        picture.write_bytes(small_png(tagged_figure(notebook)))


if __name__ == "__main__":
    main()

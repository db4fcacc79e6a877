"""The code in a checkout's README, manual and notebooks."""

import json
import re
import textwrap

FENCE = re.compile(r"^ *(?P<fence>`{3,})(?P<language>.*)\n(?P<code>(?s:.*?))^ *(?P=fence) *$", re.M)


def read_manual(root):
    """Return the blocks of Python on each page, as lists of lines, and the shell commands."""
    code, shell = {}, []
    for page in [root / "README.md", *sorted(root.glob("docs/**/*.md"))]:
        if "_build" in page.parts:
            continue
        text = page.read_text("utf-8")
        for match in FENCE.finditer(text):
            language, block = match["language"].strip(), textwrap.dedent(match["code"])
            if language in ("python", "{code-cell} python"):
                code.setdefault(page.relative_to(root).as_posix(), []).append(block.splitlines())
            elif language in ("sh", "console"):
                shell += re.findall(r"^(?:\$ )?(nbbgeo (?!.*\bIN\b).*)", block, re.M)
        shell += re.findall(r"`(nbbgeo \w+ \w+\.csv.*?)`", text)
    for notebook in sorted(root.glob("tutorials/*.ipynb")):
        cells = json.loads(notebook.read_text("utf-8"))["cells"]
        code[f"tutorials/{notebook.name}"] = [
            "".join(cell["source"]).splitlines() for cell in cells if cell["cell_type"] == "code"
        ]
    return {"python": code, "shell": list(dict.fromkeys(shell))}


def not_run_elsewhere(released, current):
    """Return the released pages, newest first, that have a block which no page before them has.

    ``current`` are today's pages, which the tests of the docs and the build of the manual run.
    """
    seen, kept = list(current.values()), {}
    for name, blocks in released.items():
        if not any(all(block in page for block in blocks) for page in seen):
            seen.append(kept.setdefault(name, blocks))
    return kept

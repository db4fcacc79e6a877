"""Print pip constraints that hold each dependency at the lowest version that we declare.

python tools/lowest_versions.py > constraints.txt
"""

import re
import sys
import tomllib
from pathlib import Path

project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text())["project"]
extras = project["optional-dependencies"]
optional = [each for name in extras if name not in ("docs", "test") for each in extras[name]]
for requirement in [*project["dependencies"], *optional]:
    bound = re.match(r"([\w.-]+)(?:\[.*\])?>=([\d.]+)", requirement)
    if bound is None:
        sys.exit(f"{requirement} has no lowest version. Give it one in pyproject.toml, with >=.")
    sys.stdout.write(f"{bound[1]}=={bound[2]}\n")
# The lowest matplotlib and scikit-learn call what later releases of these two warn of, and the
# tests forbid warnings.
sys.stdout.write("pyparsing<3.3\npytest<9\n")

"""Print the dependencies that users install, each pinned at its lower bound."""

import re
import tomllib
from pathlib import Path

project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text())["project"]
extras = project["optional-dependencies"]
for requirement in (*project["dependencies"], *extras["scip"], *extras["pyvrp"], *extras["dask"]):
    print(re.sub(r">=([^,]+).*", r"==\1", requirement))

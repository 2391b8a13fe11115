"""Print each dependency at the lowest version that pyproject.toml allows, as pip's constraints."""

import re
import tomllib
from pathlib import Path

project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text("utf-8"))[
    "project"
]
extras = project["optional-dependencies"]
for_users = [each for name in extras.keys() - {"test", "lint"} for each in extras[name]]
for requirement in sorted(project["dependencies"] + for_users):
    if not (bound := re.match(r"([\w.-]+)(?:\[.*\])?>=([\w.]+)", requirement)):
        raise SystemExit(f"`{requirement}` states no lowest version")
    print(f"{bound[1]}=={bound[2]}")

"""Prints pip constraints that hold each direct dependency of the product at its floor."""

import re
import tomllib
from pathlib import Path

project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text())["project"]
for requirement in [*project["dependencies"], *project["optional-dependencies"]["celery"]]:
    floor = re.match(r"([\w-]+)(?:\[\w+\])?>=([\d.]+)", requirement)
    if floor is None:
        raise SystemExit(f"{requirement} has no floor. Write it as name>=lowest,<next.")
    print(f"{floor[1]}=={floor[2]}")

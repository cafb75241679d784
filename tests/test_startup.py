"""A fresh process loads only what it uses."""

import subprocess
import sys

import pytest

from faultlabel.resources import resource_folder

pytestmark = pytest.mark.slow

KERNEL = """
import sys
import numpy as np
from faultlabel_models.jit import kernel

@kernel
def squares(count):
    return np.arange(count) ** 2

print(squares(4).sum(), len(squares.stats.cache_hits), "numba.np.linalg" in sys.modules)
print(squares(1.5).sum() if sys.argv[1:] else "")
"""
FIT = """
import sys
from faultlabel.cli import main

print(main(), *sys.modules)
"""


def printed(*words):
    return subprocess.check_output([sys.executable, *words], text=True).split()


def test_a_cached_kernel_runs_without_the_compiler_and_can_still_be_compiled(tmp_path):
    script = tmp_path / "script.py"
    script.write_text(KERNEL)
    assert printed(script) == ["14", "0", "True"]
    assert printed(script, "with another type") == ["14", "1", "False", "1.0"]


def test_a_fit_loads_no_dashboard_and_no_other_model(tmp_path):
    log = resource_folder("data") / "ship_drive_log.csv"
    options = ["--out", tmp_path, "--states", "2", "--set", "effort=0.2"]
    code, *modules = printed("-c", FIT, "fit", log, *options)
    assert code == "0"
    assert "faultlabel_models.messages.model" in modules
    assert not {"dash", "plotly", "scipy.stats", "faultlabel_models.ticc.model"} & {*modules}

import subprocess
import sys
import urllib.request
import zipfile
from pathlib import Path

import pytest

from faultlabel.workspace.catalog import Workspace
from tests.servers import Server

pytestmark = pytest.mark.slow

ROOT = Path(__file__).resolve().parents[1]


def test_the_wheel_serves_its_own_style_and_example(tmp_path):
    build = [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path]
    subprocess.run(build, cwd=ROOT, check=True, capture_output=True)
    site = tmp_path / "site"
    zipfile.ZipFile(next(tmp_path.glob("*.whl"))).extractall(site)
    style = site / "faultlabel" / "assets" / "css" / "1-base.css"
    style.write_text("/* from the wheel */")
    with Server(tmp_path / "workspace", "--no-worker", PYTHONPATH=site) as server:
        opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        assert b"/assets/css/1-base.css" in opener.open(server.url).read()
        assert opener.open(f"{server.url}/assets/css/1-base.css").read() == style.read_bytes()
    assert [info.simulated for info in Workspace(tmp_path / "workspace").datasets()] == [True]

import shutil

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.browser.expert import PATIENCE_MS, Expert
from tests.servers import Server


@pytest.fixture(scope="module")
def browser():
    expect.set_options(timeout=PATIENCE_MS)
    installed = filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome")))
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=next(installed, None))


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    with Server(tmp_path_factory.mktemp("workspace"), "--no-example") as running:
        yield running
        assert "Traceback" not in running.log


@pytest.fixture
def open_browser(browser):
    """Each call gives another person's browser. None may log an error or call another host."""
    experts = []

    def opened(server):
        experts.append(Expert(browser, server))
        return experts[-1]

    yield opened
    for expert in experts:
        expert.page.context.close()
        assert expert.errors == []
        assert expert.foreign_requests == []


@pytest.fixture
def expert(open_browser, server):
    return open_browser(server)

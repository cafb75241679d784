import shutil

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.browser.expert import PATIENCE_MS, Expert
from tests.servers import Server


@pytest.fixture(scope="package")
def browser():
    expect.set_options(timeout=PATIENCE_MS)
    installed = filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome")))
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(
            executable_path=next(installed, None), args=["--disable-gpu"]
        )


@pytest.fixture(scope="package")
def workspace_folder(tmp_path_factory):
    return tmp_path_factory.mktemp("workspace")


@pytest.fixture(scope="package")
def server(workspace_folder):
    with Server(workspace_folder, "--no-example") as running:
        yield running
        assert "Traceback" not in running.log


@pytest.fixture
def open_browser(browser):
    """Each call gives another person's browser."""
    experts = []

    def opened(server):
        experts.append(Expert(browser, server))
        return experts[-1]

    yield opened
    for expert in experts:
        expert.page.context.close()
        expert.check_conduct()


@pytest.fixture(scope="package")
def regular(browser, server):
    """One server and one tab serve all modules: starting a worker and loading scripts take time."""
    expert = Expert(browser, server)
    expert.page.goto(server.url)
    return expert


@pytest.fixture
def expert(regular):
    regular.errors.clear()
    yield regular
    regular.page.keyboard.press("Escape")
    regular.check_conduct()

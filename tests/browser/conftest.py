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
        yield playwright.chromium.launch(
            executable_path=next(installed, None), args=["--disable-gpu"]
        )


@pytest.fixture(scope="module")
def workspace_folder(tmp_path_factory):
    return tmp_path_factory.mktemp("workspace")


@pytest.fixture(scope="module")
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


@pytest.fixture(scope="module")
def regular(browser, server):
    """One tab serves a module's tests, since loading the scripts is what takes time."""
    expert = Expert(browser, server)
    expert.page.goto(server.url)
    return expert


@pytest.fixture
def expert(regular):
    regular.errors.clear()
    yield regular
    regular.page.keyboard.press("Escape")
    regular.check_conduct()

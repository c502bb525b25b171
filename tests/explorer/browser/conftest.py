"""A real JupyterLab in Chromium. Each test can run alone, and an error on the page fails it."""

import os

import pytest
import visit

from tools import browser


@pytest.fixture(scope="session")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("lab")


@pytest.fixture(scope="session")
def server(folder):
    if browser.find_chromium() is None:
        (pytest.fail if os.environ.get("REQUIRE_CHROMIUM") else pytest.skip)(browser.MISSING)
    with browser.jupyterlab(folder) as started:
        yield started


@pytest.fixture(scope="module")
def shared_page(server, folder):
    """Starting a page and a kernel is slow, so tests that harm neither share them."""
    with visit.notebook(server, folder, "", "") as opened:
        yield opened


@pytest.fixture
def page(shared_page):
    """A notebook whose first cell the test is to fill and run."""
    shared_page.errors.clear()
    yield shared_page
    shared_page.mouse.up()
    assert shared_page.errors == []


@pytest.fixture
def explorer(page):
    """The same with a new explorer, as the first notebook opens it."""
    visit.run(page, visit.OPENING)
    return page


@pytest.fixture
def own_page(server, folder):
    """For a test that reloads the page or restarts the kernel. It has three empty cells."""
    with visit.notebook(server, folder, "", "", "") as opened:
        yield opened
        assert opened.errors == []

import pytest

from bench import browser as browsers
from tests.client.web.browser.keyboard import Keyboard


@pytest.fixture(scope="session")
def browser_folder(tmp_path_factory):
    if not browsers.is_installed():
        pytest.skip(browsers.MISSING)
    return tmp_path_factory.mktemp("chromium")


@pytest.fixture(scope="session")
def browser(browser_folder):
    with browsers.chromium(browser_folder) as started:
        yield started


@pytest.fixture
def visit(browser, serve):
    """Opens a client's page. No script of ours may fail, or break the page's own policy."""
    browser.get_log("browser")
    yield lambda client: Keyboard(browser).open(serve(client))
    assert not [e for e in browser.get_log("browser") if e["source"] in ("javascript", "security")]

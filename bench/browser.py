"""The system's Chromium without a window, for measuring and testing the page."""

import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from selenium.webdriver.chrome.options import Options
from selenium.webdriver.chrome.service import Service
from selenium.webdriver.chrome.webdriver import WebDriver

MISSING = "This needs Chromium and its driver: on Debian, chromium and chromium-driver."


def is_installed() -> bool:
    return bool(shutil.which("chromium") and shutil.which("chromedriver"))


@contextmanager
def chromium(folder: Path) -> Iterator[WebDriver]:
    """It keeps its `profile` and its `downloads` in that folder."""
    browser, driver = shutil.which("chromium"), shutil.which("chromedriver")
    if not (browser and driver):
        raise SystemExit(MISSING)
    options = Options()
    options.binary_location = browser
    options.add_argument("--headless")
    options.add_argument("--window-size=1200,900")
    options.add_argument("--lang=en-US")
    options.add_argument(f"--user-data-dir={folder / 'profile'}")
    options.add_argument("--no-proxy-server")
    options.add_argument(
        "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1, EXCLUDE localhost"
    )
    options.add_argument("--disable-dev-shm-usage")
    if os.geteuid() == 0:
        options.add_argument("--no-sandbox")  # As root it does not start otherwise.
    options.add_experimental_option(
        "prefs", {"download.default_directory": str(folder / "downloads")}
    )
    options.set_capability("goog:loggingPrefs", {"browser": "ALL"})
    # Given both paths, Selenium downloads nothing.
    with WebDriver(options, Service(driver)) as started:
        yield started

"""Times `p3 web` from Enter to the drawn results."""

import os
import statistics
import subprocess
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

from selenium.webdriver.chrome.webdriver import WebDriver
from selenium.webdriver.common.keys import Keys
from selenium.webdriver.support.wait import WebDriverWait

from bench import questions
from bench.browser import chromium
from bench.questions import Question
from bench.speed import tables
from bench.speed.timing import percentile
from bench.stack import Stack

_COMMONEST_ROUNDS = 7
# Both times are taken by the browser, so that the driver's own delays do not count.
_STOPWATCH = """
addEventListener("keydown", (event) => {
  if (event.key === "Enter") sessionStorage.entered = performance.timeOrigin + event.timeStamp;
});
addEventListener("DOMContentLoaded", () => requestAnimationFrame(() => setTimeout(() => {
  const count = document.getElementById("count")?.textContent.replace(/\\D/g, "");
  if (count === undefined) return;
  sessionStorage.drawn = JSON.stringify([
    performance.timeOrigin + performance.now() - sessionStorage.entered,
    Number(count),
    document.querySelectorAll(".hits > li:has(mark)").length,
  ]);
})));
"""


def measure(stack: Stack, asked: Sequence[Question]) -> None:
    groups = {
        "Phrases of 2 to 5 words": questions.in_group(asked, "length"),
        '"of the"': [each for each in asked if each.phrase == "of the"][:1] * _COMMONEST_ROUNDS,
    }
    with _page(stack) as address, TemporaryDirectory() as folder, chromium(Path(folder)) as browser:
        browser.execute_cdp_cmd("Page.addScriptToEvaluateOnNewDocument", {"source": _STOPWATCH})
        browser.get(address)
        times = {name: [_once(browser, q) for q in group] for name, group in groups.items()}
    tables.show(
        "The page, from Enter to the first results drawn with their snippets",
        ["Query", "Searches", "Median, ms", "95th percentile, ms"],
        [
            [name, len(ms), statistics.median(ms), percentile(ms, 95)]
            for name, ms in times.items()
            if ms
        ],
    )


def _once(browser: WebDriver, question: Question) -> float:
    browser.execute_script(
        "delete sessionStorage.drawn; document.getElementById('phrase').value = arguments[0]",
        f'"{question.phrase}"',
    )
    browser.find_element("id", "phrase").send_keys(Keys.ENTER)
    milliseconds, count, with_snippets = WebDriverWait(browser, 60, 0.25).until(
        lambda _: browser.execute_script("return JSON.parse(sessionStorage.drawn ?? null)")
    )
    expected = len(question.documents)
    tables.require_right((count, with_snippets) != (expected, min(expected, 10)), "on the page")
    return float(milliseconds)


@contextmanager
def _page(stack: Stack) -> Iterator[str]:
    command = [sys.executable, "-m", "p3_client", "web", "--no-browser"]
    environment = {**os.environ, "P3_PROFILE": str(stack.home / "admin.profile")}
    with subprocess.Popen(command, env=environment, stdout=subprocess.PIPE, text=True) as process:
        try:
            yield process.stdout.readline().strip() if process.stdout else ""
        finally:
            process.terminate()

"""Works the page in Chromium with nothing but keys, so that every test also proves that it can."""

from functools import partial

from selenium.webdriver import ActionChains
from selenium.webdriver.common.keys import Keys

from tests import stack

# A browser beside the services, on a busy machine, can stall for longer than the usual limit.
wait_for = partial(stack.wait_for, seconds=120)

_FOCUSED = """
const at = document.activeElement;
const name = at.ariaLabel ?? (at.labels?.[0] ?? at).innerText;
const ring = [at, at.nextElementSibling, at.closest(".box")].some(
  (each) => each && getComputedStyle(each).outlineStyle !== "none");
return at === document.body ? ["", true] : [name.trim(), ring || at.type === "date"];
"""


class Keyboard:
    def __init__(self, browser):
        self.browser = browser
        browser.set_script_timeout(120)
        # Otherwise the browser's own bars take the focus, as after a download.
        browser.execute_cdp_cmd("Emulation.setFocusEmulationEnabled", {"enabled": True})

    def open(self, address):
        self.browser.get(address)
        self._settle()
        return self

    def run(self, script, *arguments):
        return self.browser.execute_script(script, *arguments)

    def texts(self, selector):
        return self.run(
            "return [...document.querySelectorAll(arguments[0])].map((e) => e.innerText)", selector
        )

    @property
    def text(self):
        return self.texts("body")[0]

    def press(self, *keys):
        ActionChains(self.browser, duration=0).send_keys(*keys).perform()
        return self

    def tab_to(self, name):
        """To the next control with a line that starts so. Each on the way must show the focus."""
        for _ in range(120):
            focused, visible = self.press(Keys.TAB).run(_FOCUSED)
            assert visible, f"{focused} does not show that it has the focus"
            if any(line.startswith(name) for line in focused.splitlines()):
                return self
        raise AssertionError(f"Tab never reaches {name}")

    def slash(self):
        """From any other page to the search page."""
        return self.enter("/")

    def enter(self, key=Keys.ENTER):
        """Press it, and wait for the next page."""
        self.run("window.left = true")
        self.press(key)
        self._settle()
        return self

    def go(self, *names):
        for name in names:
            self.tab_to(name).enter()
        return self

    def search(self, phrase):
        """On the search page. The box has the focus, and holds the last phrase."""
        assert self.run("return document.activeElement.id") == "phrase"
        return self.press(*[Keys.BACKSPACE] * 40, phrase).enter()

    def tick(self, *names):
        for name in names:
            self.tab_to(f"Tick {name}").press(Keys.SPACE)
        return self

    def pick(self, option):
        """From the suggestions under the box that has the focus."""
        wait_for(lambda: option in self.texts("[aria-busy=false] > [role=option]"))
        self.press(*[Keys.DOWN] * (self.texts("[role=option]").index(option) + 1))
        assert self.texts("[role=option][aria-selected=true]") == [option]
        return self.press(Keys.ENTER)

    def _settle(self):
        wait_for(
            lambda: self.run(
                """const first = document.querySelector("[autofocus]");
                return !window.left && document.readyState === "complete"
                  && !document.querySelector("meta[http-equiv]")
                  && (!first || first === document.activeElement)"""
            )
        )
        assert not self.texts(".neterror .error-code"), "Chromium could not load the page"

"""The live page in a real, headless Chromium."""

import contextlib
import os
import shutil

from selenium import webdriver


class Page:
    def __init__(self, driver):
        self.driver = driver

    def all(self, selector, expression="node.textContent"):
        """Read in one step, since the page redraws itself every second."""
        script = f"return [...document.querySelectorAll(arguments[0])].map(node => {expression})"
        return self.driver.execute_script(script, selector)

    def text(self, selector):
        return " ".join(self.all(selector))


@contextlib.contextmanager
def chromium(*arguments):
    options = webdriver.ChromeOptions()
    options.binary_location = shutil.which("chromium")
    options.set_capability("goog:loggingPrefs", {"browser": "SEVERE"})
    # The page must work with no internet, so no name resolves.
    offline = ["--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1", "--no-proxy-server"]
    offline += ["--disable-background-networking", "--disable-component-update", "--disable-quic"]
    as_root = ["--no-sandbox"] if os.geteuid() == 0 else []
    for argument in ["--headless", "--window-size=1280,1080", *offline, *as_root, *arguments]:
        options.add_argument(argument)
    service = webdriver.ChromeService(shutil.which("chromedriver"))
    with webdriver.Chrome(options, service) as driver:
        yield Page(driver)

"""Start a real browser, and operate the report in it as a reader would."""

import os
import shutil
from contextlib import contextmanager

import pytest
from selenium import webdriver
from selenium.webdriver.common.by import By
from selenium.webdriver.support.wait import WebDriverWait

FLAGS = (
    "headless disable-gpu disable-quic no-first-run disable-background-networking disable-component-update disable-sync"
)
# A box that scrolls would hide its overflow from the page's own width, so each element is measured.
_OFF_THE_SCREEN = """
for (const each of document.querySelectorAll("details")) each.open = true;
const edge = document.documentElement.clientWidth + 1;
return [...document.body.querySelectorAll("*")]
  .filter((each) => each.checkVisibility())
  .filter((each) => each.getBoundingClientRect().right > edge || each.scrollWidth > edge)
  .map((each) => each.outerHTML.slice(0, 80));
"""


@contextmanager
def chromium(profile):
    options, driver = webdriver.ChromeOptions(), shutil.which("chromedriver")
    if not (driver and (program := shutil.which("chromium") or shutil.which("chromium-browser"))):
        (pytest.fail if os.environ.get("CI") else pytest.skip)("chromium and chromedriver are not on the PATH")
    options.binary_location = program
    is_root = hasattr(os, "geteuid") and os.geteuid() == 0
    for flag in [*FLAGS.split(), f"user-data-dir={profile}", *["no-sandbox"] * is_root]:
        options.add_argument(f"--{flag}")
    options.set_capability("goog:loggingPrefs", {"browser": "ALL", "performance": "ALL"})
    with webdriver.Chrome(options, webdriver.ChromeService(driver)) as chrome:
        yield chrome


class Reader:
    """A reader who clicks and types. Tables are read by a script, which is much quicker than asking for each cell."""

    def __init__(self, browser, width):
        self.browser, self.width = browser, width

    def start(self):
        self.browser.get("about:blank")
        metrics = {"width": self.width, "height": 800, "deviceScaleFactor": 1, "mobile": False}
        self.browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", metrics)
        for log in ("browser", "performance"):
            self.browser.get_log(log)

    def until(self, condition):
        return WebDriverWait(self.browser, 30, 0.02).until(lambda _: condition())

    def _is_ready(self):
        return self.browser.execute_script(
            "return document.readyState === 'complete' && !('left' in document.body.dataset)"
            " && ('ready' in document.body.dataset || !document.querySelector('#bursts, #steps'))"
        )

    def open(self, path):
        self.browser.get(path.as_uri())
        self.until(self._is_ready)

    @contextmanager
    def arriving(self):
        """Wait, after the block, for the page that it leads to. That may be one which the browser has kept."""
        self.browser.execute_script(
            "delete document.body.dataset.ready; document.body.dataset.left = '';"
            "addEventListener('pagehide', () => delete document.body.dataset.left)"
        )
        yield
        self.until(self._is_ready)

    def find(self, selector):
        return self.browser.find_element(By.CSS_SELECTOR, selector)

    def text(self, selector):
        return self.find(selector).text

    def follow(self, link_text, within="body"):
        link = self.find(within).find_element(By.LINK_TEXT, link_text)
        with self.arriving():
            link.click()

    def open_burst(self, trigger_id):
        with self.arriving():
            self.find(f"tr[data-trigger-id='{trigger_id}'] a.burst").click()

    def press(self, keys):
        webdriver.ActionChains(self.browser, 0).send_keys(keys).perform()

    def step(self, keys):
        with self.arriving():
            self.press(keys)

    def back(self):
        with self.arriving():
            self.browser.back()

    def search(self, text):
        """Paste it over the old text. Typing would lay out the table again for each letter."""
        self.browser.execute_script("const box = document.querySelector('[type=search]'); box.focus(); box.select()")
        self.browser.execute_cdp_cmd("Input.insertText", {"text": text})

    def sort(self, heading, table="bursts"):
        self.browser.find_element(By.XPATH, f"//table[@id='{table}']//th[normalize-space()='{heading}']").click()

    def _of_shown_rows(self, table, expression):
        rows = f"[...document.querySelectorAll('#{table} tbody tr')].filter((row) => row.checkVisibility())"
        return self.browser.execute_script(f"return {rows}.map((row) => {expression})")

    def column(self, number, table="bursts"):
        return self._of_shown_rows(table, f"row.cells[{number - 1}].textContent.trim()")

    def listed(self):
        return self._of_shown_rows("bursts", "row.dataset.triggerId")

    @property
    def burst(self):
        return self.find("#mark").get_attribute("data-trigger-id")

    def sees(self, selector):
        """Whether all of these elements lie inside the window."""
        boxes = self.browser.execute_script(
            "return [...document.querySelectorAll(arguments[0])].map((each) => each.getBoundingClientRect())", selector
        )
        return bool(boxes) and all(
            0 <= box["left"] < box["right"] <= self.width and 0 <= box["top"] < box["bottom"] <= 801 for box in boxes
        )

    def off_the_screen(self):
        """The elements that reach beyond the window's right edge, once all that is folded has been opened."""
        return self.browser.execute_script(_OFF_THE_SCREEN)

    def download(self, link_text, folder):
        self.browser.execute_cdp_cmd("Browser.setDownloadBehavior", {"behavior": "allow", "downloadPath": str(folder)})
        self.browser.find_element(By.LINK_TEXT, link_text).click()
        (path,) = self.until(lambda: list(folder.glob("*.csv")))
        return path

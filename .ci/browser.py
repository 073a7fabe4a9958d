"""Opens a report in headless Chromium."""
import shutil
import unittest

from playwright.sync_api import sync_playwright

import results

DESKTOP = {"viewport": {"width": 1400, "height": 860}}
TABLET = {"viewport": {"width": 820, "height": 1180}, "has_touch": True, "is_mobile": True}


class PageTest(unittest.TestCase):
    @classmethod
    def setUpClass(cls):
        playwright = sync_playwright().start()
        cls.addClassCleanup(playwright.stop)
        cls.browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))

    def open(self, folder, **device):
        """The test then fails on any console message, error, dialog or request."""
        self.page = page = self.browser.new_context(**(device or DESKTOP)).new_page()
        address, faults = (folder / "report.html").as_uri(), []
        for event in ["console", "pageerror", "dialog"]:
            page.on(event, lambda fault: faults.append(str(fault)))
        page.on("request", lambda it: it.url == address or it.url.startswith("data:") or faults.append(it.url))
        self.addCleanup(lambda: self.assertEqual(faults, []))
        self.addCleanup(page.context.close)
        page.goto(address)
        self.panels = results.rows(folder / "panels.csv") if (folder / "panels.csv").exists() else []
        return page

    def picture(self):
        return self.page.evaluate("new Promise(requestAnimationFrame).then(() => viewer().canvas.toDataURL())")

    def pixel(self, row):
        """Where on the screen a row's chainage and arc are."""
        x, y = self.page.evaluate("place => view.pixel(place)", [float(row["chainage_m"]), float(row["arc_m"])])
        box = self.page.locator("#map").bounding_box()
        return box["x"] + x, box["y"] + y

    def column(self, heading):
        headings = [text.split("\n")[0] for text in self.page.locator("#panels th").all_inner_texts()]
        return self.page.locator(f"#panels td:nth-child({headings.index(heading) + 1})").all_inner_texts()

"""Drives the app in headless Chromium. With APP_SCREENSHOT=figures/app.png it also redraws that picture."""
import base64
import os
import re
import shutil
import subprocess
import tempfile
import time
import unittest
from pathlib import Path

from playwright.sync_api import expect

import results
from browser import PageTest, TABLET

LAPTOP = {"viewport": {"width": 1366, "height": 768}}
PATIENCE = 180
NAME = "<img src=x onerror=alert('å')> rock.laz"
DROP = """([target, files]) => {
  const dataTransfer = new DataTransfer();
  files.forEach(([name, text]) => dataTransfer.items.add(new File([Uint8Array.from(atob(text), c => c.charCodeAt(0))], name)));
  document.querySelector(target).dispatchEvent(new DragEvent('drop', { dataTransfer, bubbles: true, cancelable: true }));
}"""
expect.set_options(timeout=1000 * PATIENCE)


class AppTest(PageTest):
    def setUp(self):
        self.folder = Path(tempfile.mkdtemp(dir=results.SCRATCH))
        command = [results.PROGRAM, "app", self.folder, "--no-open"]
        app = self.enterContext(subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True))
        self.addCleanup(app.kill)
        self.address = app.stdout.readline().strip()
        self.origin = self.address.split("/?")[0]

    def visit(self, **device):
        """The test then fails on any error in a script, any dialog, and any request that is not to the app."""
        self.page = page = self.browser.new_context(**(device or LAPTOP)).new_page()
        faults = []
        page.on("pageerror", lambda fault: faults.append(str(fault)))
        page.on("dialog", lambda it: (faults.append(it.message), it.dismiss()))
        page.on("console", lambda it: "Failed to load resource" in it.text or faults.append(it.text))
        page.on("request", lambda it: it.url.startswith((f"{self.origin}/", "data:")) or faults.append(it.url))
        self.addCleanup(lambda: self.assertEqual(faults, []))
        self.addCleanup(page.context.close)
        page.goto(self.address)
        expect(page.locator("#check-screen")).to_be_visible()
        return page

    def drop(self, target, files):
        content = [[name, base64.b64encode(path.read_bytes()).decode()] for name, path in files.items()]
        self.page.evaluate(DROP, [target, content])

    def press(self, name):
        self.page.get_by_role("button", name=name, exact=True).press("Enter")

    def choose(self, field, *names):
        """From the app's folder, by keyboard."""
        self.page.locator(field).press("Enter")
        for name in names:
            self.page.locator("#picker-list button", has_text=name).first.press("Enter")

    def headline(self):
        expect(self.page.locator("#result-screen")).to_be_visible()
        return self.page.frame_locator("#report iframe").locator("h1")

    def download(self, link):
        with self.page.expect_download() as download:
            link.click()
        return Path(download.value.path())

    def hidden_files(self):
        return list(self.folder.glob(".*"))

    def wait_until(self, condition):
        end = time.monotonic() + PATIENCE
        while not condition():
            self.assertLess(time.monotonic(), end)
            time.sleep(0.02)

    def test_from_dropped_files_to_the_verdict_and_through_a_change_of_design(self):
        page, scans = self.visit(), results.SCANS
        self.assertNotIn("key", page.url)
        files = {name: scans / name for name in ["shotcrete.laz", "bolts.csv", "design.toml"]}
        self.drop("main", {**files, NAME: scans / "rock.laz"})
        expect(page.locator("#check-rock")).to_contain_text(NAME)
        expect(page.locator("#check-form .command")).to_contain_text("rock.laz' shotcrete.laz --bolts bolts.csv --design design.toml")
        self.press("Check the lining")
        expect(page.locator("#stage")).to_contain_text("ing")
        expect(self.headline()).to_have_text("FAIL: 1 of 48 panels cannot carry the loose block.")
        if picture := os.environ.get("APP_SCREENSHOT"):
            page.wait_for_timeout(1000)
            page.screenshot(path=picture, mask=[page.locator("#folder")], mask_color="#1d2731")
        page.get_by_text("Files and command line").click()
        panels = self.download(page.get_by_role("link", name="panels.csv"))
        self.assertEqual(panels.read_bytes(), (results.sample() / "panels.csv").read_bytes())

        page.get_by_role("link", name="Design").click()
        self.drop("#design-open", {"mine.toml": scans / "design.toml"})
        expect(page.locator("#design-name")).to_have_value("mine.toml")
        expect(page.locator("#drawing")).to_contain_text("block 1.47 m high")
        angle = page.get_by_label("Side angle")
        angle.fill("95")
        expect(page.locator("#design-block-side_angle_deg-error")).to_contain_text("Give a value from 10 to 85 degrees")
        self.press("Save")
        expect(angle).to_be_focused()
        angle.fill("45")
        # Half the spacing high, and 1.35 × 27 × 1.7² × 0.85 / 3 heavy.
        expect(page.locator("#drawing")).to_contain_text("block 0.85 m high")
        expect(page.locator("#capacity")).to_contain_text("load 29.85 kN")
        self.press("Save, and check a round with it")
        expect(page.locator("#check-design")).to_have_text("mine.toml")
        original = (scans / "design.toml").read_text(encoding="utf-8")
        saved = (self.folder / "mine.toml").read_text(encoding="utf-8")
        self.assertEqual(saved, original.replace("\nside_angle_deg = 60", "\nside_angle_deg = 45"))
        self.press("Check the lining")
        expect(self.headline()).to_contain_text("THIN")
        self.assertEqual(self.hidden_files(), [])

    def test_the_sample_takes_one_click_and_the_operators_view_works_offline(self):
        page = self.visit(**TABLET)
        page.get_by_role("button", name="Run the sample").tap()
        expect(self.headline()).to_contain_text("FAIL")
        page.get_by_role("link", name="Check a round").tap()
        self.drop("#check-rock", {"mine.laz": results.SCANS / "rock.laz"})
        expect(page.locator("#check-form .filled")).to_have_text([re.compile("mine.laz")])
        page.get_by_role("link", name="Operator's view").tap()
        expect(page.frame_locator("#operator-view iframe").locator("h1")).to_contain_text("Spray")
        saved = shutil.copy(self.download(page.get_by_text("Save for a tablet")), self.folder / "saved.html")
        plan = results.rows(next(self.folder.glob("results/check-*")) / "respray.csv")

        page = self.browser.new_context(offline=True, **TABLET).new_page()
        self.addCleanup(page.context.close)
        page.goto(saved.as_uri())
        shown = set()
        for _ in range(page.evaluate("views.length")):
            shown |= {tuple(text.split("\n")[:2]) for text in page.locator("#areas li").all_inner_texts()}
            page.get_by_role("button", name="Next").tap()
        self.assertEqual(shown, {(f"+{float(area['add_mm']):.0f} mm", area["side"]) for area in plan})
        # The right wall is on the right for someone who faces rising chainage, and the crown is on top.
        where = "arc => { const view = views[current]; const [x, y] = fitted(view, 0)((view.bounds[0] + view.bounds[2]) / 2, arc); return [x / canvas.width, y / canvas.height]; }"
        right, crown = page.evaluate(where, 5), page.evaluate(where, 0)
        self.assertTrue(right[0] > 0.6 and crown[1] < 0.5 < right[1])
        page.get_by_role("button", name="Turn round").tap()
        self.assertLess(page.evaluate(where, 5)[0], 0.4)

    def test_a_projects_thin_round_passes_after_its_respray(self):
        size = ["--rounds", "1", "--width", "3", "--density", "800", "--mean", "120", "--cov", "0.2"]
        subprocess.run([results.PROGRAM, "synth", "--out", self.folder, *size], check=True, capture_output=True)
        page, name = self.visit(), "<b>R1</b>"
        page.get_by_role("link", name="Project").click()
        page.locator("#new-project-folder").fill("north tube")
        self.choose("#new-project-axis", "axis.csv")
        self.choose("#new-project-design", "design.toml")
        self.press("Start the project")
        expect(page.locator("#rounds")).to_have_text("It has no round yet.")
        page.locator("#round-name").fill(name)
        for field in ["rock", "lining", "bolts"]:
            self.choose(f"#round-{field}", f"1-{field}")
        self.press("Add the round")
        expect(self.headline()).to_contain_text(re.compile("FAIL|THIN|UNVERIFIED"))

        page.reload()
        page.get_by_role("link", name="Project").click()
        self.choose("#overview-project", "north tube")
        expect(page.locator("#rounds")).to_have_text(f"Rounds: {name}")
        page.get_by_label("A respray or a later layer").check()
        page.locator("#respray-name").select_option(name)
        self.drop("#respray-lining", {"respray.laz": self.folder / "1-respray.laz"})
        self.press("Add the respray")
        expect(self.headline()).to_contain_text("PASS")
        self.press("See the project's overview")
        expect(page.locator("#results option:checked")).to_contain_text("overview")
        expect(self.headline()).to_contain_text("PASS")
        page.frame_locator("#report iframe").locator("td.name a", has_text=name).click()
        expect(page.frame_locator("#report iframe").locator("td.name a")).to_have_count(0)
        expect(self.headline()).to_contain_text("PASS")

    def test_an_error_stands_at_its_field_and_loses_nothing(self):
        page, scans = self.visit(), results.SCANS
        self.press("Check the lining")
        expect(page.locator("#check-rock")).to_be_focused()
        self.drop("main", {name: scans / name for name in ["rock.laz", "shotcrete.laz"]})
        self.drop("#check-bolts", {"notes.csv": scans / "design.toml"})
        page.get_by_label("There is older lining behind").check()
        self.press("Check the lining")
        expect(page.locator("#check-bolts-error")).to_contain_text("notes.csv")
        expect(page.locator("#check-bolts")).to_be_focused()
        expect(page.locator("#check-round")).to_be_checked()
        expect(page.locator("#check-lining")).to_contain_text("shotcrete.laz")
        self.assertEqual(list(self.folder.iterdir()), [])

    def test_the_mean_to_spray_is_marked_when_the_design_has_changed(self):
        page = self.visit()
        page.get_by_role("link", name="Design").click()
        page.get_by_label("COV").fill("9")
        self.press("Find the mean to spray")
        expect(page.locator("#mean-cov-error")).to_contain_text("out of range")
        page.get_by_label("COV").fill("0.2")
        self.press("Find the mean to spray")
        expect(page.locator("#mean")).to_contain_text("spray a mean of")
        expect(page.locator("#mean .outdated")).to_be_hidden()
        page.get_by_label("Required thickness").fill("100")
        expect(page.locator("#mean .outdated")).to_be_visible()

    def test_cancelling_and_closing_the_tab_leave_no_file(self):
        page = self.visit()
        page.get_by_role("link", name="Design").click()
        self.press("Find the mean to spray")
        self.wait_until(lambda: page.evaluate("running?.number"))
        second = page.context.new_page()
        second.goto(self.origin)
        second.get_by_role("button", name="Run the sample").click()
        expect(second.locator("#sample-form .error")).to_contain_text("Another job is running")
        self.press("Cancel")
        expect(page.locator("#mean-form")).to_contain_text("The job was cancelled.")
        self.assertEqual(list(self.folder.iterdir()), [])

        self.press("Find the mean to spray")
        self.wait_until(lambda: page.evaluate("running?.number"))
        self.assertNotEqual(self.hidden_files(), [])
        page.close()
        self.wait_until(lambda: not self.hidden_files())
        self.assertEqual(list(self.folder.iterdir()), [])

    def test_a_browser_without_the_key_is_refused(self):
        page = self.browser.new_context().new_page()
        self.addCleanup(page.context.close)
        self.assertEqual(page.goto(self.origin).status, 403)
        expect(page.locator("body")).to_contain_text("with the key")


if __name__ == "__main__":
    unittest.main()

"""Drives report.html in headless Chromium. With SCREENSHOT=figures/report.png it also redraws that picture."""
import json
import os
import subprocess

import results
from browser import DESKTOP, TABLET, PageTest


class Report(PageTest):
    def test_the_first_screen_has_the_verdict_the_map_and_the_worst_panels(self):
        headline = json.loads((results.sample() / "summary.json").read_text())["headline"]
        for device in [TABLET, DESKTOP]:
            page = self.open(results.sample(), **device)
            self.assertEqual(page.inner_text("h1"), headline)
            for part in ["#map", "#worst"]:
                box = page.locator(part).bounding_box()
                self.assertLess(box["y"] + box["height"], device["viewport"]["height"], part)
            self.assertEqual(page.evaluate("document.documentElement.scrollWidth"), device["viewport"]["width"])
        if "SCREENSHOT" in os.environ:
            page.mouse.move(*self.pixel(self.panels[1]))
            page.screenshot(path=os.environ["SCREENSHOT"])

    def test_each_layer_has_its_own_picture_and_legend(self):
        page, pictures, legends = self.open(results.sample()), set(), set()
        for name in ["Governing", "Utilisation", "Uncertainty", "Coverage", "Thickness"]:
            page.click(f"#layers button:text-is('{name}')")
            pictures.add(self.picture())
            legends.add(page.inner_text("#legend b"))
        page.check("#show-respray")
        self.assertEqual((len(pictures | {self.picture()}), len(legends)), (6, 5))
        self.assertIn("75 required", page.inner_text("#legend"))

    def test_hover_gives_the_cell_and_its_colour_breaks_at_the_zones_requirement(self):
        cells = results.rows(results.named() / "thickness.csv")
        for chainage, required, is_red in [(3, 75, False), (12, 90, True)]:
            page = self.open(results.named())
            near = [cell for cell in cells if abs(float(cell["chainage_m"]) - chainage) < 1]
            cell = next(cell for cell in near[len(near) // 2 + 40:] if 80 < float(cell["thickness_mm"]) < 85)
            page.evaluate("place => view.move(place, 400)", [float(cell["chainage_m"]), float(cell["arc_m"])])
            page.mouse.move(*self.pixel(cell))
            reading = page.inner_text("#pointer").split("\n")[1]
            self.assertAlmostEqual(float(reading.split()[0]), float(cell["thickness_mm"]), delta=0.1)
            self.assertTrue(reading.endswith(f"required {required} mm"), reading)
            self.picture()
            red, _, blue, _ = page.evaluate(
                "place => [...view.canvas.getContext('2d').getImageData(...view.pixel(place), 1, 1).data]",
                [float(cell["chainage_m"]), float(cell["arc_m"])],
            )
            self.assertEqual(red > blue, is_red)

    def test_the_wheel_zooms_about_the_pointer_and_a_drag_pans(self):
        page = self.open(results.sample())
        whole, (x, y) = self.picture(), self.pixel(self.panels[20])
        page.mouse.move(x, y)
        for _ in range(3):
            page.mouse.wheel(0, -120)
        page.wait_for_function("() => view.scale > 2.5 * view.least")
        page.mouse.down()
        page.mouse.move(x + 50, y - 30)
        page.mouse.up()
        for found, expected in zip(self.pixel(self.panels[20]), [x + 50, y - 30]):
            self.assertAlmostEqual(found, expected, delta=3)
        page.click("#zoom-fit")
        self.assertEqual(self.picture(), whole)

    def test_a_click_or_a_tap_shows_the_panel_and_its_calculation(self):
        for device in [DESKTOP, TABLET]:
            page, panel = self.open(results.sample(), **device), self.panels[9]
            before = page.evaluate("$('#close-up').toDataURL()")
            (page.touchscreen.tap if device is TABLET else page.mouse.click)(*self.pixel(panel))
            self.assertEqual(page.inner_text("#chosen .chosen-name"), "Panel 10")
            self.assertNotEqual(page.evaluate("$('#close-up').toDataURL()"), before)
            governing = page.inner_text("#chosen dt:text-is('Governing') + dd")
            self.assertAlmostEqual(float(governing.split()[0]), float(panel["governing_mm"]), delta=0.1)
            self.assertEqual(page.inner_text("#panel tbody tr:last-child .n"), panel["capacity_kn"] + " kN")

    def test_two_fingers_zoom(self):
        page = self.open(results.sample(), **TABLET)
        (x, y), touch = self.pixel(self.panels[20]), page.context.new_cdp_session(page)
        for kind, reach in [("touchStart", 30), ("touchMove", 60), ("touchMove", 90)]:
            fingers = [{"x": x + side * reach, "y": y} for side in [-1, 1]]
            touch.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": fingers})
        page.wait_for_function("() => view.scale > 2.5 * view.least")
        self.assertEqual(page.evaluate("visualViewport.scale"), 1)

    def test_the_cross_section_follows_the_chainage(self):
        page, cells = self.open(results.sample()), results.rows(results.sample() / "thickness.csv")
        chainage = cells[len(cells) // 3]["chainage_m"]
        page.fill("#chainage", chainage)
        page.press("#chainage", "Enter")
        least = min(float(cell["thickness_mm"]) for cell in cells if cell["chainage_m"] == chainage)
        self.assertAlmostEqual(float(page.inner_text("#section-note").split()[5]), least, delta=0.1)
        self.assertGreater(page.locator("#outline path").count(), 200)

    def test_the_table_sorts_both_ways(self):
        page = self.open(results.sample())
        for heading, name in [("Governing", "governing_mm"), ("Failure", "failure_probability")]:
            for descending in [False, True]:
                page.click(f"#panels th:has-text('{heading}')")
                values = [float(text) for text in self.column(heading)]
                self.assertEqual(values, sorted(values, reverse=descending))
            self.assertEqual(self.column("Panel")[0], max(self.panels, key=lambda row: float(row[name]))["panel"])
        page.click("#panels tbody tr:nth-child(2)")
        self.assertEqual(page.inner_text("#chosen .chosen-name"), "Panel " + self.column("Panel")[1])

    def test_names_stay_text(self):
        page = self.open(results.named())
        page.click("#panels th:has-text('Zone')")
        self.assertIn(results.ZONE, self.column("Zone"))
        self.assertIn(results.BOLT.format(0), " ".join(self.column("Bolts")))
        self.assertIn(results.ZONE, page.inner_text("#chosen .note"))
        self.assertIn(results.MAP_FILE, page.inner_text("#inputs"))
        self.assertEqual(page.locator("img:not([src^='data:image/png'])").count(), 0)

    def test_nothing_measured_says_so(self):
        page = self.open(results.unmeasured())
        for button in page.locator("#layers button:enabled").all():
            button.click()
            self.picture()
        self.assertEqual(page.inner_text("h1"), "UNVERIFIED: nothing was measured.")
        self.assertIn("Nothing was measured here", page.inner_text("#section-note"))

    def test_it_reads_without_a_script(self):
        page = self.open(results.sample(), java_script_enabled=False)
        self.assertTrue(page.is_visible(".still") and page.is_visible("#panel table") and page.is_hidden("#map"))
        self.assertEqual(len(self.column("Panel")), len(self.panels))

    def test_it_prints_on_a4_the_same_whatever_was_clicked(self):
        page, path = self.open(results.sample()), results.SCRATCH / "report.pdf"

        def printed():
            page.pdf(path=path, prefer_css_page_size=True)
            return subprocess.check_output(["pdftotext", "-layout", path, "-"], text=True)

        text = printed()
        self.assertIn("(A4)", subprocess.check_output(["pdfinfo", path], text=True))
        first, *_, signed, last = text.rstrip("\f").split("\f")
        self.assertTrue("FAIL: 1 of 48" in first and "Signature" in signed and "FAIL: 1 of 48" in signed)
        self.assertEqual(last.split()[0], "Respray")
        page.mouse.click(*self.pixel(self.panels[9]))
        page.click("#panels th:has-text('Arc')")
        self.assertEqual(printed(), text)

"""Drives the report of a junction: the 3D view, each region's map, and what is printed."""
import json
import subprocess

import results
from browser import DESKTOP, TABLET, PageTest

GREY = [150, 150, 150, 255]


class Space(PageTest):
    def spot(self, number):
        """Where on the screen the middle of a panel is."""
        self.picture()
        x, y, _ = self.page.evaluate("row => camera.projection()(middleOf(panels[row]))", int(number) - 1)
        box = self.page.locator("#space").bounding_box()
        return box["x"] + x, box["y"] + y

    def test_it_is_the_first_view_of_several_regions_and_offered_for_one(self):
        for device in [DESKTOP, TABLET]:
            page = self.open(results.junction(), **device)
            box = page.locator("#space").bounding_box()
            self.assertLess(box["y"] + box["height"], device["viewport"]["height"])
            self.assertEqual(page.evaluate("document.documentElement.scrollWidth"), device["viewport"]["width"])
            self.assertTrue(page.is_hidden("#map"))
        page = self.open(results.sample())
        self.assertTrue(page.is_hidden("#space") and page.is_visible("#show-space") and page.is_hidden("#regions"))
        self.assertTrue(self.open(results.unmeasured()).is_hidden("#show-space"))

    def test_the_panels_lie_as_in_the_table(self):
        page = self.open(results.junction())
        drawn = page.evaluate("panels.map(middleOf)")
        for panel, point in zip(self.panels, drawn):
            for axis, name in enumerate("xyz"):
                apart = float(panel[name]) - float(self.panels[0][name])
                self.assertAlmostEqual(point[axis] - drawn[0][axis], apart, delta=0.25)

    def test_a_click_or_a_tap_chooses_the_panel_in_every_region(self):
        for device in [DESKTOP, TABLET]:
            page = self.open(results.junction(), **device)
            for region, panel in {panel["region"]: panel for panel in self.panels}.items():
                page.evaluate("row => camera.enter(panels[row])", int(panel["panel"]) - 1)
                (page.touchscreen.tap if device is TABLET else page.mouse.click)(*self.spot(panel["panel"]))
                self.assertEqual(page.inner_text("#chosen .chosen-name"), "Panel " + panel["panel"])
                self.assertEqual(page.input_value("#region"), region)
                self.assertEqual(page.inner_text("#panels tr.chosen td"), panel["panel"])

    def test_every_control_changes_the_picture_and_fit_brings_it_back(self):
        page = self.open(results.junction())
        pictures = [self.picture()]
        for key in ["ArrowLeft", "ArrowDown", "Shift+ArrowRight", "+"]:
            page.press("#space", key)
            pictures.append(self.picture())
        layers = [f"#layers button:text-is('{name}')" for name in ["Governing", "Utilisation", "Uncertainty", "Coverage"]]
        for control in ["#cut-away", "#show-respray", *layers, "#inside"]:
            page.click(control)
            pictures.append(self.picture())
        self.assertEqual(len(set(pictures)), len(pictures))
        for control in ["#zoom-fit", "#cut-away", "#show-respray", "#layers button:text-is('Thickness')"]:
            page.click(control)
        self.assertEqual(self.picture(), pictures[0])

    def test_one_finger_turns_and_two_zoom(self):
        page = self.open(results.junction(), **TABLET)
        box, touch = page.locator("#space").bounding_box(), page.context.new_cdp_session(page)
        x, y = box["x"] + box["width"] / 2, box["y"] + box["height"] / 2
        yaw = page.evaluate("camera.yaw")
        for sides in [[1], [-1, 1]]:
            for kind, reach in [("touchStart", 30), ("touchMove", 60), ("touchMove", 90)]:
                fingers = [{"x": x + side * reach, "y": y} for side in sides]
                touch.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": fingers})
            touch.send("Input.dispatchTouchEvent", {"type": "touchEnd", "touchPoints": []})
        page.wait_for_function("yaw => camera.yaw < yaw && camera.distance < camera.fitted / 2", arg=yaw)

    def test_one_bare_cell_shows_from_afar(self):
        page = self.open(results.long_tunnel())
        page.click("#show-space")
        page.click("#layers button:text-is('Thickness')")
        for _ in range(5):
            page.press("#space", "ArrowLeft")
            self.picture()
            self.assertTrue(page.evaluate("raster.rank.includes(0)"))

    def test_the_map_takes_over_if_it_cannot_run(self):
        page = self.open(results.junction())
        page.evaluate("() => { rasterise = () => { throw new RangeError(); }; redrawMap(); }")
        page.wait_for_selector("#map")
        self.assertTrue(page.is_disabled("#show-space"))


class Regions(PageTest):
    def regions(self):
        return json.loads((results.junction() / "summary.json").read_text())["regions"]

    def colour(self, place):
        self.page.evaluate("place => view.move(place, 400)", place)
        self.picture()
        # Chromium warns when the same canvas is read twice.
        return self.page.evaluate("""at => {
            const pen = element('canvas').getContext('2d');
            pen.drawImage(view.canvas, ...view.pixel(at).map((pixels) => -Math.floor(pixels)));
            return [...pen.getImageData(0, 0, 1, 1).data];
        }""", place)

    def test_each_map_has_the_coordinates_and_the_thickness_of_the_table(self):
        page, cells = self.open(results.junction()), results.rows(results.junction() / "thickness.csv")
        for number in [str(region["region"]) for region in self.regions()]:
            page.select_option("#region", number)
            own = [cell for cell in cells if cell["region"] == number]
            cell = own[len(own) // 2]
            page.evaluate("place => view.move(place, 400)", [float(cell["chainage_m"]), float(cell["arc_m"])])
            page.mouse.move(*self.pixel(cell))
            place, reading, *_ = page.inner_text("#pointer").split("\n")
            self.assertTrue(place.startswith(f"Region {number},"), place)
            self.assertAlmostEqual(float(reading.split()[0]), float(cell["thickness_mm"]), delta=0.11)

    def test_choosing_a_panel_goes_to_its_region(self):
        page = self.open(results.junction())
        page.click("#show-map")
        for region, panel in {panel["region"]: panel for panel in self.panels}.items():
            page.click(f"#panels tr[data-row='{int(panel['panel']) - 1}']")
            self.assertEqual(page.evaluate("String(grid.number)"), region)

    def test_only_a_gap_in_the_lining_is_grey(self):
        page = self.open(results.junction())
        page.select_option("#region", "1")
        page.evaluate("() => { mark = markChosen = () => {}; shown.chainage = null; }")
        find = """([role, isGap]) => {
            const fits = (k) => grid.roles[k] === role && Number.isNaN(grid.thickness[k]) === isGap;
            const k = [...grid.roles.keys()].find((k) => k > 20 * grid.shape[1] && fits(k));
            return [grid.centre(0, Math.floor(k / grid.shape[1])), grid.centre(1, k % grid.shape[1])];
        }"""
        gap, overlap, no_wall = (self.colour(page.evaluate(find, kind)) for kind in [[0, True], [1, False], [5, True]])
        self.assertEqual((gap, no_wall), (GREY, [255] * 4))
        self.assertGreater(min(overlap), 150)
        for words in ["not measured", "in another region", "no wall"]:
            self.assertIn(words, page.inner_text("#legend"))

    def test_it_reads_without_a_script(self):
        page = self.open(results.junction(), java_script_enabled=False)
        self.assertTrue(page.is_visible("img[alt^='Plan']") and page.is_visible(".maps img:last-of-type"))
        self.assertEqual(page.locator("#regions td.words").all_inner_texts(), [it["name"] for it in self.regions()])
        for section in ["panels", "lots", "volume", "respray"]:
            self.assertIn("Region", page.locator(f"#{section} th").all_inner_texts())
        self.assertIn("across a seam", page.inner_text("#assumptions"))

    def test_it_prints_every_respray_area_the_same_whatever_was_clicked(self):
        page, path = self.open(results.junction()), results.SCRATCH / "junction.pdf"

        def printed():
            page.pdf(path=path, prefer_css_page_size=True)
            return subprocess.check_output(["pdftotext", "-layout", path, "-"], text=True)

        text = printed()
        self.assertIn("The lining from above", text.split("\f")[0])
        sheet = text[text.rindex("\fRespray"):]
        for number, area in enumerate(results.rows(results.junction() / "respray.csv"), 1):
            self.assertRegex(sheet, rf"R{number} +{area['region']} +(at chainage|[\d.]+ m into).* × ")
            self.assertIn(f"Region {area['region']}", sheet)
        page.select_option("#region", "2")
        page.click("#panels tbody tr:last-child")
        self.assertEqual(printed(), text)

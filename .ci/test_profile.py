"""Drives the profile's page in headless Chromium, and trades drawings with a CAD library."""
import functools
import json
import shutil
import subprocess
import unittest

import ezdxf

import results
from browser import DESKTOP, TABLET, PageTest

ROCK, LINING, AXIS, PROFILE = (results.SCANS / name for name in ["rock.laz", "shotcrete.laz", "axis.csv", "profile.csv"])


def profile(name, file):
    out = results.SCRATCH / name
    arguments = [ROCK, "--axis", AXIS, "--profile", file, "--pay-line", "150", "--out", out]
    subprocess.run([results.PROGRAM, "profile", *arguments], check=True, capture_output=True)
    return out


@functools.cache
def sample():
    """The profile's file has a name that must stay text."""
    return profile("profile", shutil.copy(PROFILE, results.SCRATCH / results.MAP_FILE.replace(".csv", "-profile.csv")))


def summary(folder):
    return json.loads((folder / "summary.json").read_text(encoding="utf-8"))


class Page(PageTest):
    def shown(self):
        figures = self.page.locator(".leaves figure:visible")
        self.assertEqual(figures.count(), 1)
        return float(figures.get_attribute("data-chainage"))

    def test_the_first_screen_has_the_answer_and_names_stay_text(self):
        for device in [TABLET, DESKTOP]:
            page = self.open(sample(), **device)
            self.assertEqual(page.inner_text("h1"), summary(sample())["headline"])
            self.assertIn(f"{summary(sample())['overbreak_m3']:.2f} m³", page.inner_text(".facts"))
            self.assertEqual(page.evaluate("document.documentElement.scrollWidth"), device["viewport"]["width"])
        self.assertIn("=<i>'å ä ö'&-profile.csv", page.inner_text("#inputs"))

    def test_the_buttons_a_spot_and_the_map_each_lead_to_a_cross_section(self):
        page = self.open(sample())
        first = self.shown()
        page.click("#profile-sections [data-step='1']")
        self.assertEqual(self.shown(), first + 1)
        row = next(row for row in results.rows(sample() / "profile-sections.csv") if float(row["chainage_m"]) == first + 1)
        self.assertIn(f"Overbreak {float(row['overbreak_m2']):.2f} m²", page.inner_text(".leaves .shown figcaption"))
        page.click(".spots tbody tr")
        self.assertAlmostEqual(self.shown(), min(summary(sample())["tight_spots"][0]["chainage_m"], 14), delta=0.5)
        page.click(".deviations img", position={"x": 2, "y": 200})
        self.assertEqual(self.shown(), 0)

    def test_paper_and_a_page_without_scripts_have_every_cross_section(self):
        count = len(results.rows(sample() / "profile-sections.csv"))
        self.open(sample()).emulate_media(media="print")
        self.assertEqual(self.page.locator(".leaves figure:visible").count(), count)
        self.assertEqual(self.open(sample(), java_script_enabled=False).locator(".leaves figure:visible").count(), count)

    def test_a_check_gains_the_lining_and_the_concrete(self):
        folder = results.check("with-profile", ROCK, LINING, "--axis", AXIS, "--profile", PROFILE)
        page, lining = self.open(folder), summary(folder)["profile"]["lining"]
        page.click("nav a:text-is('Profile sections')")
        self.shown()
        self.assertIn("lining's design line", page.inner_text(".key"))
        self.assertIn(f"{lining['concrete']['overbreak_m3']:.2f} m³ went into overbreak", page.inner_text("#against-profile"))
        self.assertEqual(page.locator("#intrusions tbody tr").count(), lining["intrusion_count"])


class Drawings(unittest.TestCase):
    def test_the_cross_sections_open_with_their_layers_and_the_profiles_size(self):
        drawing = ezdxf.readfile(sample() / "profile-sections.dxf")
        self.assertFalse(drawing.audit().has_errors)
        space = drawing.modelspace()
        self.assertLessEqual({"PROFILE", "PAY_LINE", "ROCK", "AXIS", "TEXT"}, {entity.dxf.layer for entity in space})
        profiles = space.query("POLYLINE[layer=='PROFILE']")
        self.assertEqual(len(profiles), len(results.rows(sample() / "profile-sections.csv")))
        self.assertTrue(ezdxf.math.BoundingBox(profiles[3].points()).size.isclose((5, 4.5, 0), abs_tol=1e-3))

    def test_a_drawing_in_millimetres_gives_what_the_table_gives(self):
        drawing = ezdxf.new(setup=True, units=ezdxf.units.MM)
        space = drawing.modelspace()
        space.add_line((-2500, 0), (-2500, 2000))
        space.add_lwpolyline([(2500, 0, 0), (2500, 2000, 2**0.5 - 1), (0, 4500, 0)], format="xyb")
        space.add_arc((0, 2000), 2500, 0, 90).transform(ezdxf.math.Matrix44.scale(-1, 1, 1))
        space.add_linear_dim((0, -500), (-2500, 0), (2500, 0)).render()
        drawing.saveas(results.SCRATCH / "profile.dxf")
        drawn = summary(profile("from-drawing", results.SCRATCH / "profile.dxf"))
        self.assertAlmostEqual(drawn["overbreak_m3"] / summary(sample())["overbreak_m3"], 1, delta=0.02)
        self.assertEqual(drawn["warnings"], [])

"""Reads the exports back with independent libraries, and compares them with the CSV files."""
import json
import unittest
from xml.etree import ElementTree

import ezdxf
import laspy
import numpy as np
import openpyxl
from laspy.vlrs.known import WktCoordinateSystemVlr
from numpy.testing import assert_allclose
from plyfile import PlyData

import results


def cells():
    return np.genfromtxt(results.sample() / "thickness.csv", delimiter=",", names=True)


class Exports(unittest.TestCase):
    def test_laz(self):
        cloud, expected = laspy.read(results.sample() / "thickness.laz"), cells()
        self.assertTrue(cloud.header.are_points_compressed)
        self.assertLessEqual(max(cloud.header.scales), 0.001)
        for name in ["x", "y", "z", "thickness_mm", "uncertainty_mm"]:
            assert_allclose(np.array(cloud[name]), expected[name], rtol=0, atol=1.1e-4, err_msg=name)
        assert_allclose(cloud.header.mins, cloud.xyz.min(axis=0), rtol=0, atol=1e-6)
        assert_allclose(cloud.header.maxs, cloud.xyz.max(axis=0), rtol=0, atol=1e-6)

    def test_laz_has_the_coordinate_system_of_the_scans(self):
        system = 'PROJCS["Site grid",PROJECTION["Transverse_Mercator"],UNIT["metre",1]]'
        scans = [results.SCRATCH / name for name in ["rock.laz", "shotcrete.laz"]]
        for path in scans:
            scan = laspy.convert(laspy.read(results.SCANS / path.name), point_format_id=6, file_version="1.4")
            scan.header.vlrs.append(WktCoordinateSystemVlr(system))
            scan.header.global_encoding.wkt = True
            scan.write(path)
        header = laspy.read(results.check("system", *scans) / "thickness.laz").header
        self.assertEqual([record.string for record in header.vlrs.get("WktCoordinateSystemVlr")], [system])
        self.assertTrue(header.global_encoding.wkt)

    def test_ply(self):
        vertices, expected = PlyData.read(results.sample() / "thickness.ply")["vertex"], cells()
        for name in ["x", "y", "z", "scalar_thickness_mm", "scalar_uncertainty_mm"]:
            assert_allclose(vertices[name], expected[name.removeprefix("scalar_")], rtol=0, atol=1e-4, err_msg=name)

    def test_workbook(self):
        for folder in [results.sample(), results.named()]:
            workbook = openpyxl.load_workbook(folder / "panels.xlsx")
            self.assertFalse([cell for sheet in workbook for row in sheet for cell in row if cell.data_type == "f"])
            for name in ["Panels", "Lots", "Respray"]:
                header, *found = workbook[name].values
                expected = results.rows(folder / f"{name.lower()}.csv")
                self.assertEqual((sorted(header), len(found)), (sorted(expected[0]), len(expected)))
                for values, row in zip(found, expected):
                    for value, text in zip(values, map(row.get, header)):
                        if isinstance(value, str):
                            self.assertEqual("'" * value.startswith("=") + value, text)
                        else:
                            self.assertEqual(value, json.loads(text or "null"))

    def test_names_stay_text(self):
        workbook = openpyxl.load_workbook(results.named() / "panels.xlsx")
        texts = {value for sheet in workbook for row in sheet.values for value in row if isinstance(value, str)}
        self.assertLessEqual({results.ZONE, results.MAP_FILE}, texts)
        self.assertTrue(any(results.BOLT.format(0) in text for text in texts))
        self.assertEqual(results.rows(results.named() / "panels.csv")[-1]["zone"], "'" + results.ZONE)

    def test_dxf(self):
        drawing, areas = ezdxf.readfile(results.sample() / "respray.dxf"), results.rows(results.sample() / "respray.csv")
        self.assertFalse(drawing.audit().has_errors)
        outlines, labels = (drawing.modelspace().query(kind) for kind in ["POLYLINE", "TEXT"])
        self.assertTrue(len(outlines) == len(labels) == len(areas) > 0)
        lining = cells()
        points = np.column_stack([lining[axis] for axis in "xyz"])
        for outline, label, area in zip(outlines, labels, areas):
            self.assertTrue(outline.is_closed and outline.is_3d_polyline)
            self.assertEqual(label.dxf.text, f"R{area['area']} +{area['add_mm']} mm")
            assert_allclose(label.dxf.insert.xyz, [float(area[axis]) for axis in "xyz"], rtol=0, atol=1e-6)
            distances = np.array([np.linalg.norm(points - corner.xyz, axis=1) for corner in outline.points()])
            self.assertLess(distances.min(axis=1).max(), 2e-4)
            under = lining[distances.argmin(axis=1)]
            for axis in ["chainage", "arc"]:
                limits = [float(area[f"{axis}_{end}_m"]) for end in ["from", "to"]]
                assert_allclose([under[f"{axis}_m"].min(), under[f"{axis}_m"].max()], limits, rtol=0, atol=0.03)

    def test_plots(self):
        for name in ["thickness", "histogram", "variogram", "respray"]:
            self.assertEqual((results.sample() / f"{name}.png").read_bytes()[:4], b"\x89PNG")
            labels = ElementTree.parse(results.sample() / f"{name}.svg").findall(".//{*}text")
            self.assertTrue(any(", m" in label.text for label in labels), name)

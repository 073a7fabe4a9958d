"""Results for the tests to open, each made once by the program that SHOTCRETE names."""
import csv
import functools
import json
import math
import os
import shutil
import subprocess
import tempfile
from pathlib import Path

SCANS = Path(__file__).resolve().parent.parent / "scans"
PROGRAM = Path(os.environ.get("SHOTCRETE", "target/debug/shotcrete")).resolve()
# Markup, both kinds of quote, a formula's sign and Swedish letters.
ZONE = "=1+1 </script><img src=x onerror=\"alert('å')\"> ä ö"
BOLT = '=Å{}, "<b>"'
MAP_FILE = "=<i>'å ä ö'&.csv"

_scratch = tempfile.TemporaryDirectory()
SCRATCH = Path(_scratch.name)


def check(name, *arguments):
    out = SCRATCH / name
    subprocess.run([PROGRAM, "check", *arguments, "--out", out], check=True, capture_output=True)
    return out


def rows(path):
    with open(path, encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


@functools.cache
def sample():
    inputs = [SCANS / "rock.laz", SCANS / "shotcrete.laz", "--bolts", SCANS / "bolts.csv"]
    return check("sample", *inputs, "--design", SCANS / "design.toml", "--export", "ply,dxf,plots,panel-1")


@functools.cache
def named():
    """The sample's map, with a zone and with names that must stay text."""
    shutil.copy(sample() / "thickness.csv", SCRATCH / MAP_FILE)
    zone = f"[[zone]]\nname = {json.dumps(ZONE)}\nchainage_m = [7.5, 15]\nrequired_thickness_mm = 90\n"
    (SCRATCH / "zone.toml").write_text(zone, encoding="utf-8")
    with open(SCRATCH / "bolts.csv", "w", encoding="utf-8", newline="") as file:
        bolts = [[BOLT.format(k), *bolt.values()] for k, bolt in enumerate(rows(SCANS / "bolts.csv"))]
        csv.writer(file).writerows([["name", "x", "y", "z"], *bolts])
    return check("named", "--map", SCRATCH / MAP_FILE, "--bolts", SCRATCH / "bolts.csv", "--design", SCRATCH / "zone.toml")


@functools.cache
def unmeasured():
    cells = "".join(f"{x / 10},{y / 10},100\n" for x in [*range(20), *range(100, 120)] for y in range(30))
    (SCRATCH / "gap.csv").write_text("chainage_m,arc_m,thickness_mm\n" + cells)
    return check("unmeasured", "--map", SCRATCH / "gap.csv", "--chainage", "4..8")


@functools.cache
def junction():
    scans = SCRATCH / "junction-scans"
    size = ["--length", "12", "--width", "4", "--density", "600"]
    subprocess.run([PROGRAM, "synth", "--junction", *size, "--out", scans], check=True, capture_output=True)
    inputs = [scans / "rock.laz", scans / "shotcrete.laz", "--bolts", scans / "bolts.csv"]
    return check("junction", *inputs, "--design", scans / "design.toml")


@functools.cache
def long_tunnel():
    """A half pipe of 300 m, sound but for one bare cell in its crown."""
    def cell(i, j):
        chainage, arc = 0.25 * i + 0.125, 0.25 * j + 0.125
        thickness = 0 if (i, j) == (700, 0) else 110
        return f"{chainage},{-2 * math.sin(arc / 2)},{2 * math.cos(arc / 2)},{chainage},{arc},{thickness}\n"

    cells = "".join(cell(i, j) for i in range(1200) for j in range(-12, 12))
    (SCRATCH / "long.csv").write_text("x,y,z,chainage_m,arc_m,thickness_mm\n" + cells)
    return check("long", "--map", SCRATCH / "long.csv")

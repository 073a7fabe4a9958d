#!/usr/bin/env python3
"""Time shotcrete beside its peers, in the same run. Linux only.

    pip install -r benches/requirements.txt
    python benches/run.py [NAME ...] [--scene FOLDER]

With no NAME it runs all but `project` and `scale`, which take several minutes each and up to 3 GB of disk.
"""
import argparse
import tempfile
from pathlib import Path

import check
import cracking
import fields
import project
import reliability
import scale
import slab
from timing import build

BENCHMARKS = {"check": check, "cracking": cracking, "fields": fields, "project": project,
              "reliability": reliability, "scale": scale, "slab": slab}

parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
parser.add_argument("names", nargs="*", metavar="NAME", help=", ".join(BENCHMARKS))
parser.add_argument("--scene", type=Path, help="a folder with rock.laz and shotcrete.laz; else simulated")
parser.add_argument("--round", action="store_true", help="the scene holds earlier lining too")
options = parser.parse_args()
if unknown := set(options.names) - set(BENCHMARKS):
    parser.error(f"there is no benchmark called {unknown.pop()}")
options.parts = build()
for name in options.names or [name for name in BENCHMARKS if name not in ("project", "scale")]:
    with tempfile.TemporaryDirectory() as scratch:
        options.scratch = Path(scratch)
        BENCHMARKS[name].run(options)

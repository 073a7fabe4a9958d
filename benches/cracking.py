"""`block` and `shrinkage`, each of which is to answer in under a second. It needs no peer and no package.

The times are of the whole process, with its files and plots. A lining that falls takes longest, for its remedies.
"""
from timing import PROGRAM, measure, side_by_side

CASES = (
    "block --thickness 100",
    "block --thickness 60",
    "block --thickness 20",
    "block --thickness 80 --fibres none",
    "block --thickness 30 --restraint 100",
    "shrinkage --thickness 75",
    "shrinkage --map {map} --unbonded 1.2 --at 10",
)


def run(options):
    measure([PROGRAM, "simulate", "--map", "20x20", "--out", options.scratch / "map"])
    words = lambda case: [word.format(map=options.scratch / "map" / "thickness.csv") for word in case.split()]
    runs = side_by_side(*([PROGRAM, *words(case), "--out", options.scratch / "out"] for case in CASES))
    for case, found in zip(CASES, runs):
        print(f"{case.format(map='20x20m.csv')}: {found.seconds:.2f} s, {found.cpu_seconds:.2f} s of CPU, {found.megabytes:.0f} MB")

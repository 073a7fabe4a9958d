"""One slab, beside the same cone program assembled in Python for the clarabel package.

The slabs are simulated: 75 mm, COV 0.32, θ 0.8 m, cells of 0.05 m, under a tilting block. The converged load is
extrapolated from meshes of 34 and 68. Our times are of the whole process, which also reads the map and solves a second
mesh for its error estimate. The peer is timed round its own call, with the solver's default settings and with ours.
"""
import json
import statistics
import time

from timing import PROGRAM, measure, peer, side_by_side

SLABS, MESHES, STUDY_PANELS = 5, (17, 24, 34), 64
SETTINGS = {
    "its defaults": {},
    "our settings": dict(tol_gap_rel=5e-4, tol_feas=1e-4, equilibrate_enable=False, iterative_refinement_enable=False),
}


def python_load(path, settings):
    import numpy as np
    from slab_peer import collapse_load

    thickness = np.genfromtxt(path, delimiter=",", names=True)["thickness_mm"].reshape(34, 34)
    start, cpu = time.perf_counter(), time.process_time()
    load = collapse_load(3.0 * thickness**2 / 6 / 1.5 / 1e3, "block", 34, **SETTINGS[settings])
    return json.dumps([load, time.perf_counter() - start, time.process_time() - cpu])


def one_slab(folder, seed):
    """By each way of solving it: the error in per cent, the wall time and the CPU time."""
    measure([PROGRAM, "simulate", "--map", "1.7x1.7", "--seed", seed, "--out", folder])
    path = folder / "thickness.csv"
    ours = lambda mesh: [PROGRAM, "slab", "--map", path, "--mesh", mesh, "--json"]
    load = lambda run: json.loads(run.output)["collapse_load_kn"]
    runs = side_by_side(*map(ours, MESHES), *(peer(python_load, path, name) for name in SETTINGS), runs=3)
    found = {f"mesh {mesh}": (load(run), run.seconds, run.cpu_seconds) for mesh, run in zip(MESHES, runs)}
    found |= {f"Python, mesh 34, {name}": json.loads(run.output) for name, run in zip(SETTINGS, runs[len(MESHES):])}
    converged = 2 * load(measure(ours(68))) - found["mesh 34"][0]
    return {name: (100 * (load / converged - 1), *times) for name, (load, *times) in found.items()}


def run(options):
    slabs = [one_slab(options.scratch, seed) for seed in range(1, SLABS + 1)]
    for name in slabs[0]:
        errors, seconds, cpu_seconds = zip(*(slab[name] for slab in slabs))
        print(f"slab, {name}: {min(errors):+.1f} to {max(errors):+.1f} % from converged, in at most {max(seconds):.2f} s; "
              f"median {statistics.median(cpu_seconds):.2f} s of CPU")
    study = measure([PROGRAM, "slab-study", "--panels", STUDY_PANELS])
    print(f"slab-study of {STUDY_PANELS} fields: {study.seconds:.1f} s, on {study.cpu_seconds / study.seconds:.1f} cores")

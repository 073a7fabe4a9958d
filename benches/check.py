"""`check`, with all its outputs, beside py4dgeo's M3C2 and beside only decoding the two scans."""
from pathlib import Path

from timing import PROGRAM, measure, peer, side_by_side


def m3c2(scene, out):
    """The peer's job: read both scans, measure at one point in each 5 cm cube, and write a table."""
    import laspy
    import numpy as np
    import py4dgeo

    scene, out = Path(scene), Path(out)
    py4dgeo.set_py4dgeo_logfile(str(out / "log"))
    clouds = [laspy.read(scene / name).xyz for name in ("shotcrete.laz", "rock.laz")]
    corner = clouds[0].min(axis=0)
    clouds = [cloud - corner for cloud in clouds]
    cubes = (clouds[0] / 0.05).astype(np.int64)
    _, first = np.unique(np.ravel_multi_index(cubes.T, cubes.max(axis=0) + 1), return_index=True)
    places = clouds[0][first]
    job = py4dgeo.M3C2(epochs=tuple(map(py4dgeo.Epoch, clouds)), corepoints=places,
                       normal_radii=[0.08], cyl_radius=0.03, max_distance=0.4)
    distances, _ = job.run()
    np.savetxt(out / "distances.csv", np.column_stack([places + corner, distances]), "%.4f", ",")


def as_las_14(scene):
    import laspy

    for path in Path(scene).glob("*.laz"):
        laspy.convert(laspy.read(path), point_format_id=6).write(path)


def run(options):
    if options.scene:
        return compare("check", options.scene, ["--round"] if options.round else [], options)
    scene = options.scratch / "scene"
    measure([PROGRAM, "synth", "--out", scene, "--length", 20, "--width", 9, "--density", 4687, "--noise", 3])
    bolts = ["--bolts", scene / "bolts.csv"]
    compare("check of LAS 1.2", scene, bolts, options)
    measure(peer(as_las_14, scene))
    compare("check of LAS 1.4", scene, bolts, options)


def compare(title, scene, flags, options):
    out = options.scratch
    scans = [scene / "rock.laz", scene / "shotcrete.laz"]
    ours, theirs, by_crate, by_us = side_by_side(
        [PROGRAM, "check", *scans, *flags, "--out", out / "result"],
        peer(m3c2, scene, out),
        [options.parts, "decode", *scans],
        [PROGRAM, "info", scene],
    )
    print(f"{title}: {ours.seconds:.2f} s in {ours.megabytes:.0f} MB; py4dgeo {theirs.seconds:.2f} s in "
          f"{theirs.megabytes:.0f} MB: {theirs.seconds / ours.seconds:.1f} times as fast")
    for name, floor in ("the laz crate", by_crate), ("`info`", by_us):
        print(f"only decoding, by {name}: {floor.seconds:.2f} s; check takes {ours.seconds / floor.seconds:.1f} times that")

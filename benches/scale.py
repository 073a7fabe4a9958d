"""How the time and memory of `check` grow with ten times the points, beside only decoding them."""
import json

import network
from timing import PROGRAM, measure, peer


def tunnel(scene, size):
    measure([PROGRAM, "synth", "--out", scene, "--length", 20 * size, "--width", 9, "--density", 4687])


def drives(scene, size):
    measure(peer(network.write, scene, size))


def run(options):
    for make in tunnel, drives:
        seconds = []
        for size in 2, 20:
            scene = options.scratch / f"{make.__name__}-{size}"
            make(scene, size)
            ours = measure([PROGRAM, "check", scene / "rock.laz", scene / "shotcrete.laz", "--out", scene / "result"])
            floor = measure([PROGRAM, "info", scene])
            summary = json.loads((scene / "result" / "summary.json").read_text())
            print(f"{make.__name__} of {20 * size} m, {summary['inputs'][0]['points'] / 1e6:.0f} million points a scan: "
                  f"{ours.seconds:.1f} s, {ours.megabytes:.0f} MB; only decoding them takes {floor.seconds:.1f} s")
            seconds.append(ours.seconds)
        print(f"ten times the points take {seconds[1] / seconds[0]:.1f} times as long")

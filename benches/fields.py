"""Random fields beside OpenTURNS and gaussianfft, and their variogram beside GSTools.

All fields have θ = 0.8 m. A peer is timed round its own call, and makes only the normal field or the variogram. Ours
also makes the field lognormal, judges each panel, or fits four models with their intervals.
"""
import math
import time

from timing import PROGRAM, last_number, peer, side_by_side

THETA = 0.8


def openturns_seconds():
    """10,000 fields of 17 × 17 points, 0.1 m apart."""
    import openturns as ot

    start = time.perf_counter()
    mesh = ot.IntervalMesher([16, 16]).build(ot.Interval([0, 0], [1.6, 1.6]))
    ot.GaussianProcess(ot.SquaredExponential([THETA / math.sqrt(2 * math.pi)] * 2, [1.0]), mesh).getSample(10_000)
    return time.perf_counter() - start


def gaussianfft_seconds(model):
    """The CPU time of one field of 2048 × 2048 points, 0.05 m apart."""
    import gaussianfft

    reach = THETA * {"gaussian": math.sqrt(3 / math.pi), "exponential": 1.5}[model]
    start = time.process_time()
    gaussianfft.simulate(gaussianfft.variogram(model, reach, reach), 2048, 0.05, 2048, 0.05)
    return time.process_time() - start


def gstools_seconds():
    """The variograms along the two axes of 1000 × 400 points, 15 % of them in round shadows."""
    import gstools
    import numpy as np

    x, y = np.indices((1000, 400)) * 0.05 + 0.025
    values = np.ma.array(np.random.default_rng(1).normal(size=x.shape), mask=np.hypot(x % 2.5 - 1.25, y % 2.5 - 1.25) < 0.546)
    start = time.perf_counter()
    for direction in "xy":
        gstools.vario_estimate_axis(values, direction)
    return time.perf_counter() - start


def run(options):
    ours, theirs = side_by_side([PROGRAM, "simulate", "--panels", 10**6, "--cell", 0.1], peer(openturns_seconds))
    rates = 1e6 / ours.seconds, 1e4 / last_number(theirs)
    print(f"panels a second: {rates[0]:.0f} in {ours.megabytes:.0f} MB; OpenTURNS {rates[1]:.0f}: "
          f"{rates[0] / rates[1]:.1f} times as fast")
    for model in ("gaussian", "exponential"):
        ours, theirs = side_by_side([options.parts, "field", model], peer(gaussianfft_seconds, model))
        print(f"2048² {model} field: {ours.cpu_seconds:.3f} s of CPU; gaussianfft {last_number(theirs):.3f} s: "
              f"{last_number(theirs) / ours.cpu_seconds:.1f} times as fast")
    ours, theirs = map(last_number, side_by_side([options.parts, "fit"], peer(gstools_seconds)))
    print(f"variogram and fit of 1000 × 400 cells: {ours:.3f} s; GSTools {theirs:.3f} s: {theirs / ours:.1f} times as fast")

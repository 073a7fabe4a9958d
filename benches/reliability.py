"""`reliability` near a probability of 10⁻⁵, beside OpenTURNS' subset simulation of the same panel."""
import json
import time

from timing import PROGRAM, peer, side_by_side

MEAN = 103.5


def openturns_estimate():
    """The default design on 34 × 34 cells. Eight modes along each side hold all but 10⁻³ of the field's variance."""
    import numpy as np
    import openturns as ot

    side, modes, zeta = 1.7, 8, np.sqrt(np.log1p(0.32**2))
    at = (np.arange(34) + 0.5) * 0.05
    values, vectors = np.linalg.eigh(np.exp(-np.pi * ((at[:, None] - at) / 0.8) ** 2))
    along = vectors[:, -modes:] * np.sqrt(values[-modes:])
    basis = np.kron(along, along).T
    inset = np.minimum.outer(*[np.minimum(at, side - at)] * 2).ravel()
    band, weight = (inset > 0.05) & (inset < 0.15), 27 * side**3 * np.sqrt(3) / 6

    def width(t):
        return np.minimum(np.minimum(0.625 * t, 15 + t / 4), 35)

    def margin(scores):
        scores = np.asarray(scores)
        cells = MEAN * np.exp(zeta * scores[:, 2:] @ basis - zeta**2 / 2)
        t = np.minimum(cells.mean(axis=1), cells[:, band].mean(axis=1))
        bond = (0.81 + 0.32 * scores[:, 0]) * 4 * side * np.minimum(width(t), width(cells[:, band]).mean(axis=1))
        flexure = 24 * (3.8 + 0.8 * scores[:, 1]) * t**2 / 6e3
        punching = 1.5 * 0.035 * 2**1.5 * np.sqrt(35) * np.pi * (160 + 4 * t) * t / 1e3
        return np.maximum(bond, np.minimum(flexure, punching))[:, None] - weight

    count, start = 2 + modes**2, time.perf_counter()
    vector = ot.CompositeRandomVector(ot.PythonFunction(count, 1, func_sample=margin), ot.RandomVector(ot.Normal(count)))
    search = ot.SubsetSampling(ot.ThresholdEvent(vector, ot.Less(), 0.0))
    search.setBlockSize(1000)
    search.setMaximumOuterSampling(70)
    search.run()
    result = search.getResult()
    return json.dumps([time.perf_counter() - start, result.getProbabilityEstimate(), result.getCoefficientOfVariation()])


def run(_options):
    ours, theirs = side_by_side([PROGRAM, "reliability", "--mean", MEAN, "--json"], peer(openturns_estimate), runs=3)
    found, (seconds, pf, cov) = json.loads(ours.output), json.loads(theirs.output.splitlines()[-1])
    print(f"reliability: {found['pf']:.2e} at a COV of {found['estimate_cov']:.3f} in {ours.seconds:.2f} s; "
          f"OpenTURNS {pf:.2e} at {cov:.3f} in {seconds:.1f} s")

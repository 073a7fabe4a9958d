"""The cone program of `shotcrete slab`, assembled with NumPy and SciPy for the clarabel package.

It shares no code with the product: a simply supported square on crossed triangles, each with a constant moment.
"""
import clarabel
import numpy as np
from scipy import sparse

SIDE, INSET = 1.7, 0.1


def crossed(lines):
    """The nodes, and the triangles anticlockwise."""
    n = len(lines)
    nodes = np.stack(np.meshgrid(lines, lines, indexing="ij"), -1).reshape(-1, 2)
    low = (np.arange(n - 1)[:, None] * n + np.arange(n - 1)).ravel()
    ring = np.stack([low, low + n, low + n + 1, low + 1], 1)
    middle = np.broadcast_to(n * n + np.arange(len(low))[:, None], ring.shape)
    triangles = np.stack([ring, np.roll(ring, -1, 1), middle], -1).reshape(-1, 3)
    return np.vstack([nodes, nodes[ring].mean(1)]), triangles


def triangle_capacities(moment, corners):
    """The geometric mean of the cells under each triangle, from 36 evenly spread points."""
    up = [(i + 1 / 3, j + 1 / 3) for i in range(6) for j in range(6 - i)]
    down = [(i + 2 / 3, j + 2 / 3) for i in range(5) for j in range(5 - i)]
    weights = np.array([(a, b, 6 - a - b) for a, b in up + down]) / 6
    cell = (np.einsum("pk,tkx->tpx", weights, corners) / SIDE * len(moment)).astype(int)
    return np.exp(np.log(moment)[cell[..., 0], cell[..., 1]].mean(1))


def collapse_load(moment, load="block", divisions=17, **settings):
    """`moment` is a square array of capacities. `divisions` must be a multiple of 17, to meet the block's edge."""
    nodes, triangles = crossed(np.linspace(0, SIDE, divisions + 1))
    corners, count = nodes[triangles], len(triangles)
    pairs = np.sort(np.stack([np.roll(triangles, -1, 1), np.roll(triangles, -2, 1)], -1), -1)
    _, edge, uses = np.unique(pairs.reshape(-1, 2), axis=0, return_inverse=True, return_counts=True)
    edge = edge.reshape(count, 3)
    side = np.roll(corners, -2, 1) - np.roll(corners, -1, 1)
    area = (side[:, 0, 0] * side[:, 1, 1] - side[:, 0, 1] * side[:, 1, 0]) / 2

    def assemble(rows, values, height):
        rows, columns = np.broadcast_arrays(rows[:, :, None], edge[:, None, :])
        matrix = sparse.csc_matrix((values.ravel(), (rows.ravel(), columns.ravel())), (height, len(uses)))
        return sparse.hstack([matrix[:, uses == 2], sparse.csc_matrix((height, 1))]).tocsr()

    # The unknowns are the normal moments of the inner edges, and then the whole load.
    carried = assemble(triangles, -np.einsum("tax,tbx->tab", side, side) / (2 * area[:, None, None]), len(nodes))
    angle = 2 * np.arctan2(-side[..., 0], side[..., 1])
    to_normal = np.stack([np.ones_like(angle), np.cos(angle), np.sin(angle)], -1) / 2
    circle = assemble(np.arange(3 * count).reshape(count, 3), np.linalg.inv(to_normal), 3 * count)
    whole = sparse.csr_matrix(([1.0], ([0], [carried.shape[1] - 1])))

    depth = np.minimum(nodes, SIDE - nodes).min(1)
    under = (depth > INSET - 1e-9) & (load != "uniform")
    free = (depth > 1e-9) & ~under
    if load == "uniform":
        share = np.bincount(triangles.ravel(), np.repeat(area, 3)) / (3 * SIDE**2)
        balance = [carried[free] - sparse.csr_matrix(share[free, None]) @ whole]
    else:
        arms = [np.ones(under.sum())] + ([*(nodes[under] - SIDE / 2).T] if load == "block" else [])
        block = sparse.csr_matrix(np.array(arms)) @ carried[under]
        balance = [carried[free], block[:1] - whole, block[1:]]
    balance = sparse.vstack(balance)

    capacity = triangle_capacities(moment, corners)
    limit = np.outer(2 * capacity / capacity.mean(), [1, 0, 0]).ravel()
    matrix = sparse.vstack([balance, -carried[under], circle, -circle]).tocsc()
    matrix.data[abs(matrix.data) < 1e-10] = 0
    matrix.eliminate_zeros()
    cones = [clarabel.ZeroConeT(balance.shape[0]), clarabel.NonnegativeConeT(int(under.sum()))]
    cones += [clarabel.SecondOrderConeT(3)] * (2 * count)
    chosen = clarabel.DefaultSettings()
    for name, value in {"verbose": False, **settings}.items():
        setattr(chosen, name, value)
    limits = np.concatenate([np.zeros(matrix.shape[0] - 6 * count), limit, limit])
    none = sparse.csc_matrix((matrix.shape[1],) * 2)
    solution = clarabel.DefaultSolver(none, -whole.toarray().ravel(), matrix, limits, cones, chosen).solve()
    if str(solution.status) not in ("Solved", "AlmostSolved"):
        raise SystemExit(f"the peer did not converge: {solution.status}")
    return -solution.obj_val * capacity.mean()

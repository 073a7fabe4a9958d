"""Simulated scans of a main drive with a side drive every 20 m, to the left and to the right in turn."""
from pathlib import Path

SPACING = 20
SIDE_DRIVE = 13
RADIUS, WALL = 2.5, 2.0
LINING = 0.1
DENSITY, NOISE = 4000, 0.003


def write(folder, drives):
    import laspy
    import numpy as np

    folder, drives, random = Path(folder), int(drives), np.random.default_rng(1)
    folder.mkdir()

    def is_inside(across, up, radius):
        return np.hypot(across, np.maximum(up - WALL, 0)) < radius

    def tube(length, radius):
        """Points of floor, walls and roof: along, across and up."""
        half = WALL + radius * np.pi / 2
        along, arc = random.uniform([0, -half], [length, half], (int(DENSITY * length * 2 * half), 2)).T
        angle = np.clip(arc / radius, -np.pi / 2, np.pi / 2)
        walls = np.c_[along, radius * np.sin(angle), WALL + radius * np.cos(angle) - abs(arc - angle * radius)]
        floor = random.uniform([0, -radius, 0], [length, radius, 0], (int(DENSITY * length * 2 * radius), 3))
        return np.r_[walls, floor]

    for name, depth in ("rock", 0), ("shotcrete", LINING):
        main, side, end, parts = RADIUS - depth, 0.9 * RADIUS - depth, SIDE_DRIVE - depth, []
        for k in range(drives):
            own = tube(SPACING, main) - [SPACING / 2, 0, 0]
            own = own[(own[:, 1] < 0) | (own[:, 2] == 0) | ~is_inside(own[:, 0], own[:, 2], side)]
            branch = tube(end, side)[:, [1, 0, 2]]
            back = random.uniform([-side, end, 0], [side, end, WALL + side], (int(DENSITY * 2 * side * (WALL + side)), 3))
            own = np.r_[own, branch[~is_inside(*branch.T[1:], main)], back[is_inside(back[:, 0], back[:, 2], side)]]
            parts.append(own * [1, (-1) ** k, 1] + [SPACING * k, 0, 0])
        points = np.concatenate(parts)
        header = laspy.LasHeader(point_format=0)
        header.scales = np.full(3, 1e-4)
        scan = laspy.LasData(header)
        scan.xyz = points + random.normal(0, NOISE, points.shape)
        scan.write(folder / f"{name}.laz")

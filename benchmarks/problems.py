"""The network of Avramidis and Wilson (1993) and the Asian call, as plain functions of their inputs."""

import numpy as np
from scipy import special, stats

ARCS = ["12", "13", "23", "24", "26", "36", "45", "47", "56", "58", "69", "78", "89"]
MEANS = dict(zip(ARCS, [5.5, 13, 7, 5.2, 16.5, 14.7, 6, 10.3, 20, 4, 3.2, 3.2, 16.5], strict=True))
NORMAL = ("12", "13", "24", "69", "78")
INPUTS = {
    f"a{arc}": stats.norm(mean, mean / 4) if arc in NORMAL else stats.expon(scale=mean)
    for arc, mean in MEANS.items()
}


def length(**arcs):
    reached = {"1": 0.0}
    for arc in ARCS:
        end = reached[arc[0]] + np.maximum(arcs[f"a{arc}"], 0)
        reached[arc[1]] = np.maximum(reached.get(arc[1], 0.0), end)
    return reached["9"]


def length_of_uniforms(uniforms):
    columns = zip(MEANS.items(), uniforms.T, strict=True)
    return length(
        **{
            f"a{arc}": mean * (1 + special.ndtri(u) / 4 if arc in NORMAL else -np.log1p(-u))
            for (arc, mean), u in columns
        }
    )


def asian(normals):
    paths = 100 * np.exp(np.cumsum(0.005 / 12 + 0.3 / np.sqrt(12) * normals, axis=-1))
    return np.exp(-0.05) * np.maximum(paths.mean(axis=-1) - 100, 0)

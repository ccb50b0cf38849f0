"""Surfaces of triangles, as CAD programs leave them."""

import numpy as np
import trimesh


def ball(subdivisions=3, radius=1.0):
    return trimesh.creation.icosphere(subdivisions, radius)


def brick(low=(0, 0, 0), high=(1, 1, 1)):
    return trimesh.creation.box(bounds=[low, high])


def mesh(part, **more):
    return {"shape": "mesh", "vertices": part.vertices.tolist(), "faces": part.faces.tolist(), **more}


def untidy(part, seed=0):
    """Each face has vertices of its own, a third are flipped, one is there twice, and one has no area."""
    random, corners = np.random.default_rng(seed), part.triangles.copy()
    flipped = random.random(len(corners)) < 1 / 3
    corners[flipped] = corners[flipped, ::-1]
    corners = np.concatenate([corners, corners[:1], corners[1:2, [0, 0, 1]]])
    vertices = corners.reshape(-1, 3) + 1e-8 * random.normal(size=(3 * len(corners), 3))
    return trimesh.Trimesh(vertices, np.arange(len(vertices)).reshape(-1, 3), process=False)

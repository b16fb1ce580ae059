"""Where rays first meet segments."""

import numpy as np

from femroom.arrays import NONE, Floats, Ints
from femroom.geometry.plane import diagonal, dot, leftward, spans

_PAIRS_AT_ONCE = 500_000  # of a ray and a segment, which keeps the arrays to a few megabytes
_HAIR = 1e-9  # of the segments' extent: a hit this near is on the segment that the ray starts from


def first_hits(starts: Floats, directions: Floats, segments: Floats) -> tuple[Floats, Ints]:
    """For rays from `starts` (r, 2) along unit `directions` (r, 2): the distance to the first of the `segments`
    (s, 2, 2) that each meets, and its index. They are infinity and NONE for a ray that meets none.
    """
    hair = _HAIR * diagonal(segments.reshape(-1, 2))
    distances = np.full(len(starts), np.inf)
    indices = np.full(len(starts), NONE)
    batch = _PAIRS_AT_ONCE // len(segments) + 1
    for first in range(0, len(starts), batch):
        some = slice(first, first + batch)
        sideways = leftward(directions[some])
        # (2, rays, s): how far to the left of each ray the two ends of each segment lie.
        offsets = sideways @ segments.transpose(1, 2, 0) - dot(sideways, starts[some])[:, None]
        rays, crossed = np.nonzero((offsets[0] > 0) != (offsets[1] > 0))
        before, after = offsets[:, rays, crossed]
        points = segments[crossed, 0] + (before / (before - after))[:, None] * spans(segments[crossed])
        rays += first
        ahead = dot(points - starts[rays], directions[rays])
        furthest_first = np.argsort(-ahead)
        order = furthest_first[ahead[furthest_first] > hair]
        distances[rays[order]] = ahead[order]  # the last one written stays
        indices[rays[order]] = crossed[order]
    return distances, indices

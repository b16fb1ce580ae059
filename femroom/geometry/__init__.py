"""Plane geometry, before any mesh: shapes, arcs, a drawing's loops, their healing, voids and their layout.

A drawing's `curves` become a `Shape` in `loops`. `layout` paints shapes over each other, and gives the `PlanarGraph`
that a mesh follows. `voids` makes regions of that graph's empty pockets.

Outlines are healed in three ways, since the error in them is of three kinds:

- Typed coordinates are rounded to a known step, which may exceed a foil's thickness. So `rounding` merges nothing by
  distance, and moves corners by least squares until the edges that were meant to touch are collinear.
- A drawing's curves are exact, but for slips of the hand, and may be arcs. `noding` joins only curves of different
  owners, which spares a thin shape's two faces, and `healing` then closes the loose ends that are left.
- THERM takes any points within its tolerance to be the same. `welding` does likewise, whoever owns them, and keeps
  each polygon's own corners, since the importer writes them into a case.

All three merge points with `shapes.point_clusters`.

An edge is straight or a circular arc, and its chord is the straight line between its ends. A segment is straight.
A share is a place along an edge, from 0 at its start to 1 at its end. Points within `snap` count as one, and `reach`
is how far something is looked for. The extent is the diagonal of a bounding box.
"""

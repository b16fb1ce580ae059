"""Meshes of triangles and of lines: their generation and refinement, and point location.

A section's `Mesh` and a wall's `LineMesh` share one interface, so that most code need not know which it has:
`dimension`, `origin`, `points`, `cells`, `region`, `extent`, `curved_cells`, `unknowns`, `positions` and `jacobians`.

A place in a cell is given by its reference coordinates, `local`. They run from 0 to 1 along a line, and over the
triangle (0, 0), (1, 0), (0, 1). A share is a place along one side, from 0 at its start to 1 at its end.
"""

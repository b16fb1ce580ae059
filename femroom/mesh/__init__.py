"""Meshes of triangles and of lines: their generation and refinement, and point location."""

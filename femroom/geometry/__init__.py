"""Plane geometry, before any mesh: shapes, arcs, a drawing's loops, their healing, voids and their layout."""

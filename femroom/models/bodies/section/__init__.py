"""A section as a body: from its shapes to a graded mesh with its boundaries."""

"""Meshes that follow formulas in x and y."""

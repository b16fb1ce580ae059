"""The radiosity equations of grey, diffuse surfaces, by Galerkin's method with a polynomial on each panel.

    J = ε E + (1 - ε) G,    G = F J + Σ fₖ Sₖ

E is the black-body emission σT⁴, J the radiosity and G the irradiation, all in W/m². Sₖ is the emission of
surroundings k, and fₖ the view of them. Each is held as coefficients of Legendre polynomials, orthonormal on their
panel. A polynomial stands for the values on the panel's patches that have its moments, so F follows from the
patches' view factors, and is symmetric and closed as they are. That gains two orders over uniform patches.
"""

from collections.abc import Hashable
from functools import cached_property

import numpy as np
from numpy.polynomial import legendre
from scipy import sparse

from femroom.arrays import Floats, Ints, Sparse
from femroom.enclosures.patches import PATCHES_A_PANEL, Patches
from femroom.enclosures.view_factors import exchange_lengths
from femroom.geometry.plane import norm


class Panels:
    """The polynomials on one set of patches, and the view factors between them. A panel has as many as patches."""

    def __init__(self, patches: Patches) -> None:
        self.patches, self._sizes = patches, np.diff(patches.panels)
        self.starts = patches.places[patches.panels[:-1], 0]
        self._lengths = patches.places[patches.panels[1:] - 1, 1] - self.starts
        self.uniform = np.zeros(len(patches.tags))
        """The coefficients of the function 1."""
        self.uniform[patches.panels[:-1]] = np.sqrt(self._lengths)
        blocks = {size: _moment_matching(size) for size in range(1, PATCHES_A_PANEL + 1)}
        scaled = [blocks[size] / np.sqrt(length) for size, length in zip(self._sizes, self._lengths)]
        self.to_patches = Sparse(sparse.block_diag(scaled))
        """From coefficients to the patches' values."""
        self._solved: tuple[Hashable, Radiosity] | None = None

    def radiosity(self, emissivities: Floats, surroundings: Ints, count: int) -> "Radiosity":
        """By boundary: its emissivity, and which of `count` surroundings it sees, if any. The latest is kept."""
        key, tags = (emissivities.tobytes(), surroundings.tobytes(), count), self.patches.tags
        if self._solved is None or self._solved[0] != key:
            self._solved = key, Radiosity(self, emissivities[tags], surroundings[tags], count)
        return self._solved[1]

    def at(self, places: Floats) -> Sparse:
        """(places, coefficients): the polynomials' values."""
        panel = np.maximum(np.searchsorted(self.starts, places, side="right") - 1, 0)
        lengths, degrees = self._lengths[panel, None], np.arange(PATCHES_A_PANEL)
        values = legendre.legvander(2 * (places - self.starts[panel]) / lengths[:, 0] - 1, degrees[-1])
        row, degree = np.nonzero(degrees < self._sizes[panel, None])
        entries = (values * np.sqrt((2 * degrees + 1) / lengths))[row, degree]
        return Sparse((entries, (row, self.patches.panels[panel[row]] + degree)), (len(places), len(self.uniform)))

    @cached_property
    def exchange(self) -> tuple[Floats, Floats]:
        """F, (n, n), and each patch's view factor to all that is no patch."""
        patches, polygons, own = self.patches, self.patches.polygons, self.patches.radiating
        lengths, rows = np.diff(patches.places)[:, 0], exchange_lengths(polygons)[own]
        between, outward = rows[:, own], np.delete(rows, own, axis=1).sum(axis=1)
        # A convex surface sends out more than its chord. A hollow one does not: it sees itself with the rest.
        chords = norm(polygons.points[polygons.following] - polygons.points)[own]
        stretch = np.where(patches.is_convex, lengths / chords, 1.0)
        between *= np.outer(stretch, stretch)
        outward *= stretch * (outward > 1e-12 * lengths.sum())
        between[np.diag_indices(len(own))] += lengths - between.sum(axis=1) - outward
        return self._bounded(self.to_patches.T @ (self.to_patches.T @ between).T), outward / lengths

    def _bounded(self, matrix: Floats) -> Floats:
        """No pattern may come back stronger than it left, as one would in a gap much narrower than its patches."""
        if np.abs(np.linalg.eigvalsh(matrix)).max() <= 1 + 1e-9:
            return matrix
        values, vectors = np.linalg.eigh(matrix)
        unit = self.uniform / np.linalg.norm(self.uniform)
        vectors -= np.outer(unit, unit @ vectors)  # which keeps the sums of the rows
        return np.asarray(matrix - (vectors * (values - np.clip(values, -1, 1))) @ vectors.T)


def _moment_matching(size: int) -> Floats:
    """(patches, degrees): on a panel of length 1, the steps that have the moments of each polynomial."""
    integrals = legendre.legval(np.linspace(-1, 1, size + 1), legendre.legint(np.eye(size))) / 2
    return np.asarray(np.linalg.inv(np.diff(integrals) * np.sqrt(2 * np.arange(size) + 1)[:, None]), float)


class Radiosity:
    """The solved equations. Their sources are the coefficients of E, and then each Sₖ."""

    def __init__(self, panels: Panels, emissivities: Floats, surroundings: Ints, count: int) -> None:
        """The arrays hold a value for each patch."""
        self.emissivities, self._uniform = emissivities, panels.uniform
        (factors, outward), size = panels.exchange, len(emissivities)
        lengths = np.diff(panels.patches.places)
        self.openings = panels.to_patches.T @ (lengths * outward[:, None] * (surroundings[:, None] == np.arange(count)))
        """(n, k): the coefficients of each fₖ."""
        # Between perfect mirrors nothing decides the irradiation, and nothing depends on it.
        self.reflectivities = (1 - emissivities) * bool(emissivities.any() or outward.any())
        sources = np.hstack([factors * emissivities, self.openings])
        self.irradiation = np.linalg.solve(np.eye(size) - factors * self.reflectivities, sources)
        """(n, sources): G."""

    def leaving(self, weights: Floats) -> Floats:
        """Weights (m, n) on the coefficients of J, as weights (m, sources)."""
        found = (weights * self.reflectivities) @ self.irradiation
        found[:, : len(self.emissivities)] += weights * self.emissivities
        return np.asarray(found)

    @cached_property
    def from_surroundings(self) -> Floats:
        """(k, sources): the net heat that each of the surroundings gives, in W/m."""
        own = np.diag(self._uniform @ self.openings)
        return np.hstack([np.zeros(self.openings.T.shape), own]) - self.leaving(self.openings.T)

"""The term of any law by which a surface exchanges heat with its ambient, point by point."""

from collections.abc import Callable

import numpy as np

from femroom.arrays import Floats, Sparse
from femroom.models.equations import Face
from femroom.solvers.terms import Term


class SurfaceTerm(Term):
    """Its inputs are the surface's and then the ambient's temperatures at a face's quadrature points, in °C."""

    def __init__(
        self,
        face: Face,
        flux: Callable[[Floats, Floats], Floats],
        slopes: Callable[[Floats, Floats], tuple[Floats, Floats]],
    ) -> None:
        """`flux(surface, ambient)` is in W/m² into the body, and `slopes` gives its derivatives by the two."""
        quadrature = face.quadrature
        self._flux = flux
        self._slopes = slopes
        self._areas = quadrature.weights.ravel()
        count = len(self._areas)
        super().__init__(input_count=2 * count, flow_count=count)
        points = np.arange(count).reshape(quadrature.weights.shape)
        self.from_state.add(points[..., None], quadrature.dofs[:, None], quadrature.shapes)
        self.to_unknowns.add(quadrature.dofs[:, None], points[..., None], quadrature.shapes)
        self.to_outputs.add(face.row, points, 1.0)
        if face.zone is not None:
            self.from_state.add(count + points, face.zone, 1.0)
            self.to_unknowns.add(face.zone, points, -1.0)
        for column, factors in face.ambient:
            self.from_signals.add(count + points, column, factors)

    def flows(self, inputs: Floats) -> Floats:
        return self._areas * self._flux(inputs[: self.flow_count], inputs[self.flow_count :])

    def tangent(self, inputs: Floats) -> Sparse:
        slopes = self._areas * np.array(self._slopes(inputs[: self.flow_count], inputs[self.flow_count :]))
        inputs_of = np.arange(self.input_count).reshape(2, -1)
        return Sparse((slopes.T.ravel(), inputs_of.T.ravel(), np.arange(0, self.input_count + 1, 2)))

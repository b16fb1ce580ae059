"""Stands in for another processor, to find tests that pass by the luck of rounding. See conftest.py."""

import numpy as np

from femroom.solvers.system import System


def install(share):
    """From now on, every System's capacities and start, and all its conductances together, are off by this share."""
    build = System.__init__

    def nudged(system, *given, **keys):
        build(system, *given, **keys)
        # One factor keeps K's rows in balance with the loads, and still changes the last digits of every product.
        for matrix in (system.stiffness, system.load):
            matrix.data = matrix.data * (1 + share)
        if system.mass is not None:
            system.mass.data = system.mass.data * (1 - share)
        if system.start is not None:
            system.start.temperatures[:] *= 1 + share
            system.start.heat[:] = np.asarray(system.start.heat) * (1 - share) * (1 + share)

    System.__init__ = nudged

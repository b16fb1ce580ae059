"""All that the solvers know of thermostats."""

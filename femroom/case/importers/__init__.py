"""Case files that are written for other people's files: drawings and THERM models."""

from functools import partial

from femroom.case import toml_text

pair = partial(toml_text.pair, float_format=".12g")
"""A line of an imported case. Its numbers keep 12 digits, which hides the noise of arithmetic."""

from dataclasses import fields

import numpy as np
import pytest

from femroom import CaseError
from femroom.formats.series.read import read_series
from femroom.formats.series.types import SeriesOptions

DEFAULTS = dict.fromkeys(field.name for field in fields(SeriesOptions))
DEFAULTS |= {"max_bytes": 1e8, "target_unit": "", "sensors": [], "missing": []}
DEFAULTS |= {"tilt": 90, "azimuth": 180, "albedo": 0.2, "scale": 1, "offset": 0}


@pytest.fixture
def read(tmp_path):
    """Write text or bytes to a file, and read it as a series with these options."""

    def write_and_read(content, *, is_temperature=False, **options):
        path = tmp_path / "data.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        unit = {"target_unit": "°C"} if is_temperature else {}
        return read_series(path, SeriesOptions(**DEFAULTS | unit | {"has_scale": "scale" in options} | options))

    return write_and_read


@pytest.fixture
def is_accepted(read):
    """Whether a damaged file is read. Its series must then be sound, and else the error must name the file."""

    def read_or_explain(content, **options):
        try:
            series = read(content, **options)
        except CaseError as error:
            assert "data.csv" in str(error)
            return False
        assert np.isfinite([series.times, series.values]).all()
        assert (np.diff(series.times) >= 0).all()
        return True

    return read_or_explain


@pytest.fixture
def mutate():
    """Damage a file's bytes in a few random places."""
    insertions = [*',;\t"\n#-.:/ 09eT\0é²٣', "", "1e308", "nan", "9" * 30, "24:00", "+99", "sep=", "(h)"]

    def damage(rng, content):
        for _ in range(rng.randint(1, 3)):
            at = rng.randrange(len(content) + 1)
            removed = rng.choice([0, 0, 1, 1, 4, 30, len(content)])
            content = content[:at] + rng.choice(insertions).encode() + content[at + removed :]
        return content

    return damage

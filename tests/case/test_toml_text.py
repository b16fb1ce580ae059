"""What is written must read back the same in the standard library's parser."""

import math
import tomllib
from datetime import date, datetime

import pytest

from femroom.case.data import to_data
from femroom.case.files import examples, load
from femroom.case.toml_text import data_text, disabled, pair


@pytest.mark.parametrize("name", ["real-room", "window-frame", "two-rooms", "balcony"])
def test_an_example_reads_back_as_it_was(name):
    data = to_data(load(examples()[name]))
    assert tomllib.loads(data_text(data)) == data


def test_any_data_reads_back_exactly():
    data = {
        "numbers": [0.1 + 0.2, 1e22, 5e-324, -math.inf, 2**53 + 1, 20.0],
        "when": [date(2025, 1, 15), datetime(2025, 1, 15, 6)],
        "empty": {},
        "none": [],
        "a.b": {'"\n': {"": "\\n\t\r\x1b\x7f\u2028"}},
        "items": [{"inner": {"flag": True}}, {}, {"rows": [{"mixed": [{"a": 1}, 2]}]}],
        "long": [[index / 7, index] for index in range(200)],
    }
    text = data_text(data)
    assert tomllib.loads(text) == data
    assert max(map(len, text.splitlines())) <= 120


def test_spaces_and_joiners_stay_as_they_were_typed():
    title = "20\xa0°C, دیوار\u200cها"
    assert pair("title", title) == f'title = "{title}"'


def test_a_long_list_is_disabled_on_all_of_its_lines():
    assert tomllib.loads("\n".join(disabled([pair("times", list(range(100)))]))) == {}

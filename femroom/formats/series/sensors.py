"""Long tables, which hold the rows of several sensors, and name the sensor in a column."""

import re
from collections.abc import Collection
from dataclasses import replace
from itertools import pairwise

import numpy as np

from femroom.arrays import Floats
from femroom.errors import CaseError, suggest
from femroom.formats.cells import CellTable, Column, fill_down, fold, is_number_or_date, quote, words
from femroom.formats.series.header import is_counter_name
from femroom.formats.series.timeline import Stamps

# A column of such a name that holds numbers may as well hold a room's temperature.
_LABEL_NAME = re.compile(
    r"(?:(?:friendly|sensor|device|station|room|entity|item) ?)?(?:name|label)|entity|sensor|device|logger|probe|room"
    r"|zone|location|site|topic|tag|item|series|variable|parameter|element|datatype|field|metric|measurement"
    r"|place|position|fuhler|gerat|raum|messstelle|standort|capteur|sonde|piece"
)
# Labels that take turns in a schedule.
_STATES = {"on", "off", "true", "false", "yes", "no", "day", "night", "am", "pm", "high", "low", "comfort", "eco"}
# Enough to see a few rounds of a dozen sensors.
_SAMPLE_ROWS = 200
# Seven labels in turn are the days of the week.
_MOST_LABELS_IN_TURN = 6
_MOST_LISTED = 20
# A logger that writes a row at each switch zigzags too.
_STATE_NAME = re.compile(r"state|status|mode|heat|relay|switch|pump|valve|burner|fan|power|setpoint|^on")
_FEWEST_ROWS_OF_A_SENSOR = 8
# How many times larger the steps between sensors are than those within one. For one noisy sensor that is about 1.
_ZIGZAG = 3


def pick_sensors(body: CellTable, names: list[str], taken: Collection[int], wanted: Collection[str]) -> CellTable:
    """The rows that carry each of the `wanted` labels, in columns other than the `taken` ones of time and value."""
    for label in wanted:
        others = [body.column(i, name) for i, name in enumerate(names) if i not in taken]
        named = [column for column in others if _is_label_column(column)]
        for column in [*map(_with_merged_labels, named), *others]:
            if rows := [i for i, cell in enumerate(column.cells) if cell.casefold() == label.casefold()]:
                body = body.select(rows)
                break
        else:
            labels = named or [column for column in others if not is_number_or_date(column.cells[0])]
            known = dict.fromkeys(cell for column in labels for cell in column.cells if cell)
            raise CaseError(f"{body.path}: sensor = {quote(label)} is in no row. {suggest(label, known)}")
    return body


def _with_merged_labels(column: Column) -> Column:
    """Where no two labels are neighbours, each stands for the empty cells below it, as a merged cell does."""
    if any(above and below for above, below in pairwise(column.cells)):
        return column
    return replace(column, cells=fill_down(column.cells))


def check_one_sensor(body: CellTable, names: list[str], taken: Collection[int], stamps: Stamps) -> None:
    """Refuse rows of several sensors, which show by a column's name, by its taking turns, or by the times."""
    steps = np.diff(stamps.seconds)
    is_ordered = (steps > 0).all() or (steps < 0).all()
    sample = body.select(range(min(_SAMPLE_ROWS, len(body.rows))))
    others = [i for i in range(len(names)) if i not in taken]
    for i in sorted(others, key=lambda i: not _is_label_column(sample.column(i, names[i]))):
        head = sample.column(i, names[i])
        is_named, is_in_turn = _is_label_column(head), _takes_turns(head.cells)
        if is_ordered and not is_named and not is_in_turn:
            continue
        column = body.column(i, names[i])
        labels = list(filter(None, dict.fromkeys(column.cells)))
        is_text = not is_number_or_date(head.cells[0])
        if not 1 < len(labels) <= (len(column.cells) - 1 if is_text else len(column.cells) / 2):
            continue
        # In seconds, a time twice is a jump, and a column beside it may say "off" and then "on".
        is_mixed = not is_ordered and (stamps.dates is not None or is_in_turn or (steps < 0).any())
        may_be_labels = is_text and stamps.dates is not None and not _STATES & set(map(str.casefold, labels))
        is_suspect = is_in_turn and (may_be_labels or _has_label_name(column))
        if is_named or is_suspect or (is_mixed and _sorts_out(column, stamps)):
            raise _several(column)


def check_one_series(body: CellTable, names: list[str], taken: Collection[int], values: Floats) -> None:
    """Refuse rows of several sensors that show only by the readings: they zigzag, and one column sorts that out."""
    rows = np.flatnonzero(~np.isnan(values))[:_SAMPLE_ROWS]
    sample, values = body.select(rows.tolist()), values[rows]
    for i, name in enumerate(names):
        if i in taken or _STATE_NAME.search(fold(name)):
            continue
        labels, groups = np.unique(sample.column(i, name).cells, return_inverse=True)
        changes = np.diff(groups) != 0
        if not 1 < len(labels) <= len(rows) / _FEWEST_ROWS_OF_A_SENSOR or changes.mean() < 0.3:
            continue
        order = np.argsort(groups, kind="stable")
        within = np.abs(np.diff(values[order]))[np.diff(groups[order]) == 0].mean()
        across = np.abs(np.diff(values))[changes].mean()
        # Readings that never change under one label are a schedule, and that label is its name.
        if 0 < _ZIGZAG * within < across and not _STATES & set(map(str.casefold, labels)):
            raise _several(body.column(i, name))


def _several(column: Column) -> CaseError:
    labels = list(filter(None, dict.fromkeys(column.cells)))
    listed = ", ".join(f'"{label:.100}"' for label in labels[:_MOST_LISTED])
    listed += ", ..." if len(labels) > _MOST_LISTED else ""
    return CaseError(
        f"{column.path}: column {quote(column.name)} shows rows of {len(labels)} sensors: {listed}. "
        f'Pick one, as with sensor = "{labels[0]:.100}".'
    )


def _has_label_name(column: Column) -> bool:
    return bool(_LABEL_NAME.fullmatch(" ".join(words(column.name))))


def _is_label_column(column: Column) -> bool:
    is_text = not is_number_or_date(next(filter(None, column.cells), "0"))
    return is_counter_name(column.name) or (is_text and _has_label_name(column))


def _takes_turns(cells: list[str]) -> bool:
    """Whether a few labels follow each other in a fixed round, three times or more."""
    count = len(set(cells))
    return 1 < count <= min(_MOST_LABELS_IN_TURN, len(cells) / 3) and cells[count:] == cells[:-count]


def _sorts_out(column: Column, stamps: Stamps) -> bool:
    """Whether the rows of each label are in order of time, and share a good part of their time with another's."""
    labels, groups = np.unique(column.cells, return_inverse=True)
    order = np.argsort(groups, kind="stable")
    steps = np.diff(stamps.seconds[order])[np.diff(groups[order]) == 0]
    if not ((steps > 0).all() or (steps < 0).all()):
        return False
    # Two sensors each cover the log, where a flag for summer time or a second reading covers only its own part.
    spans = np.bincount(groups[order][1:][np.diff(groups[order]) == 0], np.abs(steps), len(labels))
    return bool(np.median(spans) > 0.6 * np.ptp(stamps.seconds))

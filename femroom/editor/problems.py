"""An error as the page shows it: its message, and the field, the shape or the line that it belongs to."""

import re
from pathlib import Path
from typing import Any

from femroom.case.data import path_of_key
from femroom.errors import FemroomError


def problem_of(error: FemroomError, data: dict[str, Any], origin: Path) -> dict[str, Any]:
    message = "\n".join(line.removeprefix(f"{origin.name}: ") for line in str(error).split("\n"))
    about_line = re.match(r"line (\d+): ", message)
    line = int(about_line[1]) if about_line else None
    return {"message": message, "path": path_of_key(data, error.key or ""), "line": line}

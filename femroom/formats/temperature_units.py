"""Units of temperature, as people spell them."""

import re
from collections.abc import Sequence

SYMBOLS = {"c": "°C", "f": "°F", "k": "K"}
# Loggers write the degree sign as * where they can't, and a wrong code page turns it into ? or worse.
PLAIN_DEGREES = str.maketrans({"℃": "°C", "℉": "°F", "\u212a": "K", "_": " "} | dict.fromkeys("º˚⁰ᵒ*?\ufffd", "°"))
SPELLED = re.compile(
    r"(?:°|(?<![a-z])(?:deg(?:r[eé]e?s?)?|grad(?:en|os)?)\.?) ?([cfk])(?![a-z])"
    r"|(c)el[sc]ius|(c)entigrade|(f)ah?renheit|\b(f)ahr\b|(k)elvin|\b([cf])°",
    re.IGNORECASE,
)
_SET_APART = re.compile(r"[(\[] ?([cfk]) ?[)\]]|(?:\bin |[,/:] ?)([cfk]) ?(?:$|\()", re.IGNORECASE)
AFTER_NAME = re.compile(r"(?i:(?:temp|temperature?|tmp|dwp)[ .-]?([cfk])(?![a-z]))|[a-zT][ .-]?([CFK])$|\w ([cfk])$")


def unit_in(text: str, patterns: Sequence[re.Pattern[str]] = (SPELLED, _SET_APART)) -> str | None:
    """The unit of temperature that a text names: "°C", "°F" or "K"."""
    # A small o serves as a degree sign, and a capital may begin the next word, as in TempDegF.
    text = re.sub(r"(?<![A-Za-z])[o'](?=[CF]\b)", "°", text.replace("&deg;", "°").translate(PLAIN_DEGREES))
    text = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text)
    for pattern in patterns:
        if match := pattern.search(text):
            return SYMBOLS[next(filter(None, match.groups())).lower()]
    return None

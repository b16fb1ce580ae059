"""Fills the HTML templates. Every value is escaped, so that titles and names stay text."""

import base64

from jinja2 import Environment, PackageLoader, StrictUndefined

_ENVIRONMENT = Environment(
    loader=PackageLoader("femroom.output"),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)
_ENVIRONMENT.filters["base64"] = lambda data: base64.b64encode(data).decode()


def prepare(*templates: str) -> None:
    """Compile them now, and not when they are first filled."""
    for template in templates:
        _ENVIRONMENT.get_template(template)


def render(template: str, **values: object) -> str:
    return _ENVIRONMENT.get_template(template).render(values)

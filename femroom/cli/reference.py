"""examples and materials: what comes with the package."""

import tomllib
from collections import Counter

from femroom.cli.streams import screen, show, show_file
from femroom.errors import CaseError, suggest
from femroom.output.text.screen import Listing, paragraphs
from femroom.physics.materials import library, search_materials


def _example_texts() -> dict[str, str]:
    from femroom.case.files import examples

    return {name: path.read_text(encoding="utf-8") for name, path in examples().items()}


def list_examples() -> None:
    cases = {name: tomllib.loads(text) for name, text in _example_texts().items()}
    rows = [[name, case["kind"], case["title"]] for name, case in cases.items()]
    uses = [("run one", "femroom run room"), ("copy one", "femroom examples room > my-room.toml")]
    show(paragraphs(screen().table(Listing(["example", "kind", "title"], rows)), screen().pairs(uses)))


def print_example(name: str) -> None:
    texts = _example_texts()
    if name not in texts:
        raise CaseError(f"{name}: no example has this name. {suggest(name, texts)}")
    show_file(texts[name])


def list_materials(search: str) -> None:
    if not (found := search_materials(search)):
        raise CaseError(f"{search}: no material has this in its name or description. {suggest(search, library())}")
    sources = list(dict.fromkeys(material.source for material in found))
    rows = []
    for material in found:
        properties = (material.conductivity, material.density, material.specific_heat)
        values = ["" if value is None else f"{value:g}" for value in properties]
        factor = material.vapour_resistance
        values.append("" if factor is None else "tight" if factor >= 1e30 else f"{factor:g}")
        rows.append([material.name, *values, f"{material.description} [{sources.index(material.source) + 1}]"])
    header = ["material", "W/(m·K)", "kg/m³", "J/(kg·K)", "μ", "description [source]"]
    advice = (
        "The columns are conductivity, density, specific heat and vapour resistance. They are typical values: "
        "where a product declares its own, give those under [materials]."
    )
    table = screen().table(Listing(header, rows, numeric=[1, 2, 3, 4]))
    notes = [(f"[{number}]", each) for number, each in enumerate(sources, 1)]
    usual = Counter(material.vapour_source for material in library().values()).most_common(1)[0][0]
    others = [(f"μ of {each.name}", each.vapour_source) for each in found if each.vapour_source not in ("", usual)]
    footnotes = screen().pairs([*notes, ("μ", usual), *others])
    show(paragraphs(table, footnotes, screen().sentence(advice)))

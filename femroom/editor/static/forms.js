// The form of any table of a case, made from the schema.
import { rename } from "./commands.js";
import { h } from "./dom.js";
import { edit } from "./editing.js";
import { button, iconButton } from "./icons.js";
import { isFilledOtherwise, materialButton } from "./materials.js";
import {
  changed,
  hasProblem,
  isSame,
  isTable,
  itemsAt,
  lengthUnit,
  nameOf,
  namesAt,
  singular,
  state,
  valueAt,
} from "./state.js";
import { useTool } from "./tools.js";

/** @typedef {import("./state.js").Path} Path */
/**
 * A key's field, as in forms.py.
 * @typedef {{key: string, description: string, control: string, default: *, required: boolean, kinds: ?string[]}} Key
 */

/** The keys that are shown even while they have no value. The others wait behind a button. */
const USUAL = {
  Section: ["title", "length_unit", "depth"],
  Wall: ["title", "length_unit", "area"],
  Region: ["material"],
  Hole: [],
  Material: ["density", "specific_heat"],
  Boundary: ["temperature", "ambient", "resistance", "flux"],
  Sensor: ["target"],
  Occupant: ["met", "clo", "target"],
  Condensation: ["days"],
  Zone: ["volume", "power", "ventilation", "thermostat", "radiator"],
  Loss: ["conductance", "air_changes"],
  Thermostat: ["power", "band"],
  Transient: ["initial", "until"],
  Bridge: ["flanks", "dimensions", "frame_width"],
  Cavities: ["method", "fill"],
  Flank: ["length", "u_value"],
  Accuracy: ["tolerance"],
  Meshing: ["size", "order"],
};
const COMPONENTS = { rectangle: ["x", "y", "width", "height"], circle: ["x", "y", "radius"], point: ["x", "y"] };
/** Where a boundary lies is set on the sheet, so its form begins with its condition. */
const PLACES = new Set(["along", "on", "from_to", "rest"]);
const MOST_VERTEX_ROWS = 200; // more are typed as one list
const SUGGESTIONS = {
  resistance: () => ["Rsi", "Rsi_up", "Rsi_down", "Rsi_frame", "Rse"],
  ambient: () => namesAt("zones"),
  air: () => namesAt("zones"),
  zone: () => namesAt("zones"),
  region: () => [...namesAt("regions"), ...namesAt("layers")],
  heats: () => [...namesAt("regions"), ...namesAt("layers")],
  initial: () => ["steady"],
  until: () => ["steady"],
};
/** How to type the keys whose form cannot be guessed. */
const EXAMPLES = { others: '{ garage = ["wall"] }', between: '["first", "second"]' };
/** The forms that show all their keys, by path. */
const expanded = new Set();

export const idOf = (path) => `field-${encodeURIComponent(JSON.stringify(path))}`;
export const words = (key) => (key.length > 1 ? key.charAt(0).toUpperCase() + key.slice(1).replaceAll("_", " ") : key);

/** A value as it is typed: text and formulas bare, all else as TOML. */
export function asTyped(value, isInner = false) {
  if (Array.isArray(value)) return `[${value.map((item) => asTyped(item, true)).join(", ")}]`;
  if (isTable(value)) {
    const keyText = (key) => (/^[\w-]+$/.test(key) ? key : JSON.stringify(key));
    return `{ ${Object.entries(value)
      .map(([key, item]) => `${keyText(key)} = ${asTyped(item, true)}`)
      .join(", ")} }`;
  }
  return isInner && typeof value === "string" ? JSON.stringify(value) : String(value ?? "");
}

const setOrRemove = (path, value) => edit([value === undefined ? { do: "remove", path } : { do: "set", path, value }]);

/** A field for a number, a formula, or any other TOML value. Emptying it removes the key. */
export function valueInput(path, props = {}) {
  const value = valueAt(path);
  const onchange = ({ target }) => {
    const text = target.value.trim();
    edit([text || typeof path.at(-1) === "number" ? { do: "type", path, text } : { do: "remove", path }]);
  };
  const look = typeof value === "string" ? "formula" : "";
  return textInput(path, asTyped(value), onchange, { class: look, "data-key": path.at(-1), ...props });
}

export function textInput(path, value, onchange, props = {}) {
  const usual = { type: "text", id: idOf(path), autocomplete: "off", spellcheck: "false" };
  return h("input", { ...usual, key: path.at(-1), value, onchange, "aria-invalid": hasProblem(path), ...props });
}

export const problemText = () => h("p.problem", { role: "status" }, state.problem.message);

export function nameField(path) {
  const place = [...path, "name"];
  const value = typeof path.at(-1) === "string" ? nameOf(path) : asTyped(valueAt(place));
  const list = path[0] === "checks" ? `${idOf(place)}-list` : undefined;
  const input = textInput(place, value, ({ target }) => rename(path, target.value.trim()), { list });
  return h(
    "div.field",
    { class: list && "wide" },
    h("label", { for: idOf(place) }, list ? "Result" : "Name"),
    h("div.control", {}, input, list && datalist(list, resultNames()), h("span.unit")),
  );
}

/** Those of the last answer, which a check may name. */
export function resultNames() {
  const table = state.answer?.table;
  return table ? table.rows.map((row) => row[table.header.indexOf("result")]) : [];
}

/**
 * @param {string} name of a class of the schema
 * @param {(key: Key) => boolean} [isWanted]
 */
export function formView(name, path, isWanted = () => true) {
  const keys = state.catalogue.forms[name].keys.filter((key) => key.key !== "name" && applies(key) && isWanted(key));
  const isUsual = ({ key, required }) =>
    required ||
    valueAt([...path, key]) !== undefined ||
    hasProblem([...path, key]) ||
    (key === "material" && isFilledOtherwise(path) ? false : (USUAL[name]?.includes(key) ?? keys.length < 8));
  const isExpanded = expanded.has(idOf(path));
  const toggle = () => {
    if (isExpanded) expanded.delete(idOf(path));
    else expanded.add(idOf(path));
    changed();
  };
  const hidden = keys.filter((key) => !isUsual(key) && isAddable(key, path));
  const isUnplaced = path.length > 0 && hasProblem(path) && !keys.some(({ key }) => hasProblem([...path, key]));
  return [
    isUnplaced && problemText(),
    [
      ...keys.filter(isUsual).toSorted((a, b) => PLACES.has(a.key) - PLACES.has(b.key)),
      ...(isExpanded ? hidden : []),
    ].map((key) => field(key, [...path, key.key])),
    hidden.length > 0 &&
      button(isExpanded ? "Fewer keys" : "More keys", toggle, { class: "link", "aria-expanded": isExpanded }),
  ];
}

/** A key that the schema gives to some kinds of case alone is left out in the others. */
function applies({ kinds }) {
  return !kinds?.length || kinds.includes(state.data.kind);
}

/** A thing has one shape. */
function isAddable({ key }, path) {
  const shapes = [...Object.keys(COMPONENTS), "polygon", "drawing"];
  return !shapes.includes(key) || !shapes.some((other) => valueAt([...path, other]));
}

function field(key, path) {
  const value = valueAt(path);
  const label = words(key.key);
  const unit = key.isLength ? lengthUnit() : key.unit;
  if (["table", "tables", "list"].includes(key.control)) return nested(key, path);
  const hint = h("p.hint", { id: `${idOf(path)}-hint` }, key.description);
  const problem = hasProblem(path) && problemText();
  if (COMPONENTS[key.key]?.length === value?.length && Array.isArray(value)) {
    const parts = COMPONENTS[key.key].map((name, index) =>
      h(
        "label",
        {},
        h("span", {}, name),
        h(
          "span.control",
          {},
          valueInput([...path, index], { "aria-label": name, "aria-invalid": hasProblem(path) }),
          h("span.unit", {}, unit),
        ),
      ),
    );
    return h("div.components", { key: key.key, role: "group", "aria-label": label }, parts, problem);
  }
  if (key.key === "polygon" && Array.isArray(value) && value.length <= MOST_VERTEX_ROWS) {
    return h("fieldset", { key: key.key }, h("legend", {}, `Vertices, ${unit}`), vertexRows(path, value), problem);
  }
  if (key.control === "names" && ["inside", "outside", "boundaries"].includes(key.key)) {
    return h("fieldset", { key: key.key }, h("legend", {}, label), boundaryBoxes(path), problem);
  }
  const input = control(key, path, { id: idOf(path), "aria-describedby": `${idOf(path)}-hint` });
  const isWide = asTyped(value).length > 15;
  return h(
    "div.field",
    { key: key.key, class: isWide && "wide", title: key.description },
    h("label", { for: idOf(path) }, label),
    h("div.control", {}, input, h("span.unit", {}, unit)),
    problem || hint,
  );
}

function control(key, path, props) {
  const value = valueAt(path);
  if (key.key === "material") return materialButton([path.slice(0, -1)], props);
  if (key.control === "flag") {
    const onchange = ({ target }) => setOrRemove(path, target.checked === key.default ? undefined : target.checked);
    return h("input", { type: "checkbox", checked: value ?? key.default, onchange, ...props });
  }
  if (key.control === "choice") {
    const options = [...new Set([...(key.default === null ? [""] : []), ...key.options, value ?? key.default ?? ""])];
    const onchange = ({ target }) => setOrRemove(path, options[target.selectedIndex] || undefined);
    const items = options.map((option) => h("option", {}, String(option)));
    return h("select", { value: String(value ?? key.default ?? ""), onchange, ...props }, items);
  }
  const suggestions = SUGGESTIONS[key.key]?.() ?? key.options ?? [];
  const list = suggestions.length ? `${props.id}-list` : undefined;
  const placeholder = EXAMPLES[key.key] ?? (Array.isArray(key.default) ? "" : asTyped(key.default));
  const all = { ...props, list, placeholder };
  const asText = ({ target }) => setOrRemove(path, target.value.trim() || undefined);
  return [
    key.control === "text" ? textInput(path, asTyped(value), asText, all) : valueInput(path, all),
    list && datalist(list, suggestions),
  ];
}

function datalist(id, texts) {
  return h(
    "datalist",
    { id },
    texts.map((text) => h("option", {}, text)),
  );
}

function vertexRows(path, vertices) {
  const input = (vertex, axis) =>
    valueInput([...path, vertex, axis], { "aria-label": `${"xy"[axis]} of vertex ${vertex + 1}` });
  return h(
    "div.vertices",
    {},
    vertices.map((_, vertex) => [h("span.note", {}, vertex + 1), input(vertex, 0), input(vertex, 1)]),
  );
}

function boundaryBoxes(path) {
  const chosen = () => [valueAt(path) ?? []].flat();
  return [...new Set([...namesAt("boundaries"), ...chosen()])].map((name) => {
    const onchange = ({ target: { checked } }) =>
      edit(() => [
        { do: "set", path, value: checked ? [...chosen(), name] : chosen().filter((other) => other !== name) },
      ]);
    return h(
      "label.box",
      {},
      h("input", { type: "checkbox", checked: chosen().includes(name), onchange }),
      asTyped(name),
    );
  });
}

/** A table within a table, or a group of them. */
function nested(key, path) {
  const part = (place, title, index = 0) =>
    h(
      "fieldset.nested",
      { key: `${key.key} ${index}` },
      h("legend", {}, title),
      iconButton("remove", `Remove ${title}`, () => edit([{ do: "remove", path: place }])),
      key.control === "tables" && nameField(place),
      formView(key.form, place),
    );
  const addButton = (label, onclick) =>
    button(`+ ${label}`, onclick, { class: "link", title: key.description, key: label });
  const one = key.control === "table" ? key.key : singular(key.key);
  const addOne = (change) => addButton(words(one), () => edit([change]));
  if (key.control === "table") {
    return isTable(valueAt(path)) ? part(path, words(key.key)) : addOne({ do: "set", path, value: {} });
  }
  const items = itemsAt(path);
  const isList = key.control === "list";
  const wordBox = (word) => {
    const onchange = ({ target }) => setOrRemove(path, target.checked ? word : undefined);
    const box = h("input", { type: "checkbox", checked: valueAt(path) === word, onchange });
    return h("label.box", { key: word, title: key.description }, box, `${words(key.key)}: ${word}`);
  };
  const head = [key.options?.map(wordBox), isSame(state.problem?.path ?? [], path) && problemText()];
  if (key.options?.includes(valueAt(path))) return head;
  return [
    head,
    items.map(([place], index) => part(place, words(nameOf(place)), index)),
    key.key === "flanks" && addButton("Flank, by a cut on the sheet", () => useTool("cut")),
    addOne(
      isList
        ? { do: "append", path, value: {} }
        : { do: "set", path: [...path, `${one}-${items.length + 1}`], value: {} },
    ),
  ];
}

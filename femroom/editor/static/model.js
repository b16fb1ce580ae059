// The side panel: everything in the case as a list, in which the selected item opens to its form.
import { boundaryColour, materialColour, PAPER, regionColour } from "./colours.js";
import { add, addAnalysis, changeNature, duplicate, NATURES, natureOf, remove, reorder, select } from "./commands.js";
import { h } from "./dom.js";
import { edgesCard, edgesLength, insulatedEdges } from "./edges.js";
import { edit, whenSelected } from "./editing.js";
import { asTyped, formView, idOf, nameField, resultNames, words } from "./forms.js";
import { button, iconButton, switcher } from "./icons.js";
import { makeMaterial, materialButton } from "./materials.js";
import { addParameter, parameterRows } from "./parameters.js";
import {
  changed,
  formOfCase,
  hasProblem,
  isSame,
  isSelected,
  isWithin,
  itemsAt,
  nameOf,
  namesAt,
  singular,
  state,
  valueAt,
} from "./state.js";
import { useTool } from "./tools.js";

/** These come first, and are listed even while they are empty. Any other group of the schema follows once it is used. */
const GROUPS = ["regions", "holes", "boundaries", "sensors", "occupants", "materials", "zones"];
const SETTINGS = ["cavities", "accuracy", "mesh", "limits", "report"];
const UNITS = { temperature: "°C", ambient: "°C", target: "°C", flux: "W/m²", conductivity: "W/(m·K)", volume: "m³" };

const isGroup = ({ control }) => control === "list" || control === "tables";

function drawAs(what) {
  changed({ drawAs: what });
  useTool("rectangle");
}

/** What the + of a group does. On a sheet it takes up the tool that draws such a thing. */
function adder({ key, control }) {
  const onSheet = {
    regions: () => drawAs("region"),
    holes: () => drawAs("hole"),
    boundaries: () => useTool("edges"),
    sensors: () => useTool("sensor"),
    occupants: () => useTool("occupant"),
  };
  if (state.data.kind === "section" && onSheet[key]) return onSheet[key];
  if (key === "materials") {
    return async () => {
      const made = await makeMaterial();
      if (made) edit(made.changes, { select: () => [["materials", made.name]] });
    };
  }
  if (key === "checks") {
    const unchecked = () => resultNames().find((name) => !namesAt("checks").includes(name));
    return () => add([key], unchecked() ?? "result", {});
  }
  if (control === "list")
    return () => edit([{ do: "append", path: [key], value: {} }], { select: () => [itemsAt([key]).at(-1)[0]] });
  return () => add([key], singular(key), { zones: { volume: 30 } }[key] ?? {});
}

function natureSwitcher(path) {
  return switcher("It is a", NATURES, natureOf(path), (nature) => changeNature(path, nature));
}

function limitsOf(check) {
  const signs = Object.entries({ at_least: "≥", at_most: "≤" }).filter(([key]) => check[key] !== undefined);
  return signs.map(([key, sign]) => `${sign} ${asTyped(check[key])}`).join(", ");
}

function summary(path, item) {
  if (path[0] === "checks") return limitsOf(item);
  if (path[0] === "regions" && item.air) return "air layer";
  if (item.void === true || item.cavity) return item.cavity ? "cavity" : "void";
  if (path[0] === "regions" && item.air) return "air layer";
  const key = ["material", ...Object.keys(UNITS)].find((key) => item[key] !== undefined);
  if (!key) return path[0] === "regions" && !item.gas ? "no material" : "";
  if (typeof item[key] === "object") return "varies";
  return typeof item[key] === "number" ? `${item[key]} ${UNITS[key] ?? ""}` : asTyped(item[key]);
}

function swatch([group, name], item) {
  if (group === "boundaries") return h("span.swatch.line", { style: { background: boundaryColour(name) } });
  if (group === "holes" || item.void === true) return h("span.swatch.hollow", { style: { background: PAPER } });
  if (group !== "regions" && group !== "materials") return h("span.swatch.none");
  return h("span.swatch", { style: { background: group === "regions" ? regionColour(item) : materialColour(name) } });
}

/** A line of the list, and below it what `content` gives while it is the one selected. */
function row(path, label, content) {
  const [first, second] = state.selection;
  const isOpen = Boolean(first) && !second && (path.length ? isWithin(first, path) : !first.length);
  const onclick = ({ shiftKey }) => {
    const others = state.selection.filter((other) => !isSame(other, path) && other.length === 2);
    select(
      ...(shiftKey && path.length === 2 ? others : []),
      ...(isOpen || (shiftKey && isSelected(path)) ? [] : [path]),
    );
  };
  const isWrong = path.length ? hasProblem(path) : state.problem?.path.length === 1 && isScalar(state.problem.path[0]);
  const look = [(isOpen || isSelected(path)) && "selected", isWrong && "wrong"].filter(Boolean).join(" ");
  // Known by its place, so that it keeps the focus while it is renamed.
  const key = typeof path[1] === "string" ? Object.keys(valueAt([path[0]])).indexOf(path[1]) : idOf(path);
  return h(
    "div.item",
    { key, class: look },
    button(label, onclick, { class: "row", "aria-expanded": isOpen }),
    isOpen && h("div.form", {}, content()),
  );
}

function isScalar(name) {
  const key = formOfCase().keys.find(({ key }) => key === name);
  return Boolean(key) && !isGroup(key) && key.control !== "table" && !["parameters", "format", "kind"].includes(name);
}

function itemActions(path) {
  const isPainted = path[0] === "regions";
  return h(
    "div.item-actions",
    {},
    isPainted &&
      iconButton("up", "Paint earlier, below the others ([)", () => whenSelected(() => reorder(-1)), {
        disabled: path[1] === 0,
      }),
    isPainted &&
      iconButton("down", "Paint later, over the others (])", () => whenSelected(() => reorder(1)), {
        disabled: path[1] === itemsAt(["regions"]).length - 1,
      }),
    path[0] !== "boundaries" && path.length > 1 && iconButton("copy", "Duplicate (Ctrl+D)", duplicate),
    iconButton("remove", "Delete (Del)", () => remove([path])),
  );
}

function section(title, onAdd, ...children) {
  const plus = onAdd && iconButton("plus", `Add to ${title.toLowerCase()}`, onAdd);
  return h("section", { key: title }, h("div.heading", {}, h("h2", {}, title), plus), children);
}

function group(key) {
  const hasName = key.control === "tables" || state.catalogue.forms[key.form].keys.some(({ key }) => key === "name");
  const rows = itemsAt([key.key]).map(([path, item]) => {
    const label = [swatch(path, item), h("span.name", {}, nameOf(path)), h("span.summary", {}, summary(path, item))];
    return row(path, label, () => [
      ["regions", "holes"].includes(key.key) && natureSwitcher(path),
      hasName && nameField(path),
      formView(key.form, path, ({ key }) => key !== "void"),
      itemActions(path),
    ]);
  });
  const insulated = key.key === "boundaries" ? insulatedEdges() : [];
  const rest = [
    h("span.swatch.insulated"),
    h("span.name", {}, "insulated"),
    h("span.summary", {}, edgesLength(insulated)),
  ];
  return section(
    words(key.key),
    adder(key),
    rows,
    insulated.length > 0 && button(rest, () => useTool("edges"), { class: "row faint" }),
  );
}

function addRow({ key, description }, onclick) {
  const label = [h("span.name", {}, words(key)), h("span.summary", {}, "+ add")];
  return button(label, onclick, { class: "row faint", key, title: description, "aria-label": `Add ${key}` });
}

function tableRow(key) {
  const path = [key.key];
  if (key.isOptional && valueAt(path) === undefined) return addRow(key, () => addAnalysis(key.key));
  return row(path, h("span.name", {}, words(key.key)), () => [
    formView(key.form, path),
    key.isOptional && itemActions(path),
  ]);
}

/** What can be done to several selected things at once. */
function several() {
  const regions = state.selection.filter((path) => path[0] === "regions");
  const actions = [
    iconButton("copy", "Duplicate (Ctrl+D)", duplicate),
    iconButton("remove", "Delete (Del)", () => remove()),
  ];
  const material = regions.length > 0 && materialButton(regions, { "aria-label": "Material" });
  return h("div.several", {}, h("strong", {}, `${state.selection.length} selected`), material, actions);
}

export function modelView() {
  const form = formOfCase();
  if (!form) return h("p.note.padded", {}, "The case has no valid kind. Give one in the text.");
  const rank = ({ key }) => (GROUPS.includes(key) ? GROUPS.indexOf(key) : GROUPS.length);
  const all = form.keys.filter((key) => isGroup(key) && key.key !== "layers").toSorted((a, b) => rank(a) - rank(b));
  const groups = all.filter(({ key }) => GROUPS.includes(key) || itemsAt([key]).length);
  const unused = all.filter((key) => !groups.includes(key)).map((key) => addRow(key, adder(key)));
  const tables = form.keys.filter(({ control }) => control === "table");
  const analyses = tables.filter(({ key }) => !SETTINGS.includes(key));
  const general = row([], h("span.name", {}, "General"), () =>
    formView(words(state.data.kind), [], ({ key }) => isScalar(key)),
  );
  return [
    state.selection.length > 1 && several(),
    (state.tool === "edges" || state.picks.length > 0) && edgesCard(),
    section("Parameters", addParameter, parameterRows()),
    groups.map(group),
    section("Analyses", null, analyses.map(tableRow), unused),
    section("Settings", null, general, tables.filter(({ key }) => SETTINGS.includes(key)).map(tableRow)),
  ];
}

/** Open the form, or the line of the text, at which the problem is. */
export function goToProblem() {
  const [name, item] = state.problem.path;
  const key = formOfCase()?.keys.find(({ key }) => key === name);
  const isListed = key && state.isParsed && (!isGroup(key) || valueAt([name, item]) !== undefined);
  changed({ tab: isListed ? "model" : "text" });
  const holder = itemsAt([name]).findLast(([path]) => isWithin(state.problem.path, path));
  if (isListed) select(isGroup(key) ? (holder?.[0] ?? [name, item]) : key.control === "table" ? [name] : []);
}

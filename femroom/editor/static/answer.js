// The answer panel: how the solve stands, the headline, the warnings, the curves and the table of results.
import { chart } from "./charts.js";
import { h } from "./dom.js";
import { edit } from "./editing.js";
import { button } from "./icons.js";
import { isFilledOtherwise } from "./materials.js";
import { goToProblem } from "./model.js";
import { solve, stopSolve } from "./solving.js";
import { frameIndex, isCurrent, itemsAt, state } from "./state.js";

const WORDS = {
  full: "Up to date",
  rough: "Rough answer",
  outdated: "Outdated",
  solving: "Solving",
  waiting: "No answer yet",
};
const VERDICTS = ["pass", "fail", "undecided"];

function status() {
  if (isCurrent()) return state.answer.isRough ? "rough" : "full";
  return state.answer ? "outdated" : state.progress || state.pending ? "solving" : "waiting";
}

/** What a section that is not yet a case needs next. That is no mistake, so it is not shown as one. */
function nextStep() {
  if (state.data.kind !== "section" || !state.isParsed) return null;
  if (!itemsAt(["regions"]).length) return "Drag on the sheet to draw the first region.";
  const bare = itemsAt(["regions"]).filter(([path, region]) => !region.material && !isFilledOtherwise(path));
  if (bare.length) return `Click each grey region, and give it a material. ${bare.length} to go.`;
  const needsBoundary = !itemsAt(["boundaries"]).length && !state.problem?.path.length && state.edges.length > 0;
  return needsBoundary && !isCurrent() ? "Give some edges a boundary: take the Edges tool, and click them." : null;
}

function progress() {
  if (!state.progress) return null;
  const { task, share } = state.progress;
  const bar = h("progress", { max: 1, "aria-label": "Progress", key: share === null, value: share ?? undefined });
  return h("div.progress", {}, bar, h("span.note", {}, task), button("Stop", stopSolve, { class: "link" }));
}

function message() {
  const isExplained = !state.problem || state.problem.path.length < 3; // a fault in a key's value comes first
  if (nextStep() && isExplained) return h("p.next", {}, nextStep());
  if (state.problem) {
    return h(
      "div.problem",
      { role: "alert" },
      h("p", {}, state.problem.message),
      button("Show me", goToProblem, { class: "link" }),
    );
  }
  return (
    state.interruption &&
    h("div.warning", { role: "alert" }, h("p", {}, state.interruption), button("Solve again", solve, { class: "link" }))
  );
}

/** A frame whose chambers are left empty solves without complaint, to a fraction of its U-value. */
function chambersNotice() {
  if (!state.chambers || state.data.cavities?.fill) return null;
  const spaces = state.chambers === 1 ? "1 enclosed space conducts" : `${state.chambers} enclosed spaces conduct`;
  const fill = () => edit([{ do: "set", path: ["cavities", "fill"], value: true }]);
  return h(
    "div.warning",
    { key: "chambers" },
    h("p", {}, `${spaces} no heat. The air in a frame's chambers does.`),
    button("Fill with air cavities", fill, { class: "link" }),
  );
}

function headline({ topic, answer, remark }) {
  return h(
    "div",
    {},
    h("dt", {}, topic),
    h(
      "dd",
      { class: VERDICTS.includes(answer) && answer },
      answer.replaceAll("± ", "±\u00a0").replace(/(\d) (?=[a-zA-Z°%])/g, "$1\u00a0"),
    ),
    remark && h("dd.note", {}, remark),
  );
}

function resultsTable({ header, rows, headings, note }) {
  const cell = (row, name) => row[header.indexOf(name)] ?? "";
  const lines = rows.map((row, index) => [
    headings[index] && h("tr.group", {}, h("th", { colspan: 2, scope: "colgroup" }, headings[index])),
    h(
      "tr",
      {},
      h("th", { scope: "row" }, cell(row, "quantity"), h("div.note.result-name", {}, cell(row, "result"))),
      h(
        "td",
        {},
        cell(row, "value"),
        " ",
        h("span.note", {}, cell(row, "error")),
        " ",
        cell(row, "unit"),
        cell(row, " ") && h("div.note", {}, cell(row, " ")),
      ),
    ),
  ]);
  return [h("table.results", { "aria-label": "Results" }, h("tbody", {}, lines)), note && h("p.note", {}, note)];
}

function results({ headlines, warnings, charts, table, facts, field }) {
  const time = field?.times[frameIndex()] ?? null;
  return h(
    "div.results",
    { key: "results", class: isCurrent() ? "" : "outdated" },
    h("dl.headlines", {}, headlines.map(headline)),
    warnings.map((warning) => h("p.warning", {}, warning)),
    charts.map((each) => chart(each, time)),
    resultsTable(table),
    h(
      "dl.facts",
      {},
      Object.entries(facts).map(([name, fact]) => [h("dt", {}, name), h("dd", {}, fact)]),
    ),
  );
}

export function answerView() {
  if (!state.source) return null;
  const badge = h("span.badge", { id: "status", role: "status", "data-status": status() }, WORDS[status()]);
  return [
    h("div.standing", {}, h("div.heading", {}, h("h2", {}, "Answer"), badge), progress()),
    message(),
    chambersNotice(),
    state.answer && results(state.answer),
  ];
}

// Every change to the text passes here, one after another: from a form, the sheet, the text pane or the history.
import { keepDraft } from "./drafts.js";
import { call, Refusal } from "./server.js";
import { cancelSolve, solve } from "./solving.js";
import { changed, isSame, state, toast, valueAt } from "./state.js";

const MOST_UNDOS = 500;
const TYPING_PAUSE = 200; // milliseconds without a key before the text is read
const STEP_PAUSE = 1500; // milliseconds within which more of the same joins one step of the history

export const history = { past: [], future: [], group: null, at: 0 };
let queue = Promise.resolve();
let typingTimer = null;
/** The shapes as the server last gave them. Those of the state run ahead during a drag. */
let confirmed = [];
/** The last of the edits under way that will change the selection. */
let selecting = null;
/** For a text whose shapes an edit has left with no outline, the last one that had it. Boundaries follow from there. */
const lastOutlined = new Map();

/** Run a task once those before it have ended, and solve when none is left. */
export function inTurn(task) {
  cancelSolve();
  changed({ pending: state.pending + 1 });
  queue = queue.then(task).catch(report).finally(settle);
  return queue;
}

export const whenSettled = () => queue;

/** Act on the selection as it will be, or Delete right after Duplicate would take the original. */
export async function whenSelected(action) {
  while (selecting) await selecting;
  action();
}

export function report(error) {
  if (!(error instanceof Refusal)) console.error(error);
  if (!state.isOffline) toast(error.message);
}

function settle() {
  changed({ pending: state.pending - 1 });
  if (state.pending) return;
  if (!state.isDragging) changed({ shapes: confirmed });
  const isAnswered = state.answer?.text === state.text && state.answer.isWhole;
  if (!state.problem && state.source && !isAnswered) solve();
}

/**
 * Have the server change the text, as one step of the history.
 * @param {Object[]|(() => Object[])} changes each {do, ...} as in edits.py; a function is called when its turn comes
 * @param {{group?: string, select?: () => import("./state.js").Path[]}} options edits of one `group` are undone together
 */
export function edit(changes, { group = null, select } = {}) {
  const done = inTurn(async () => {
    const { source, text } = state;
    const since = lastOutlined.get(text);
    const list = typeof changes === "function" ? changes() : changes;
    const reply = await call("edit", { source, text, since, changes: list });
    if (state.text !== text) return; // it was typed in meanwhile
    if (reply.text !== text && !reply.sketch.edges) lastOutlined.set(reply.text, since ?? text);
    setText(reply.text, group);
    takeSketch(reply.sketch, select);
    if (reply.notes.length) toast(reply.notes.join(" "));
  }).then(() => {
    if (selecting === done) selecting = null;
  });
  if (select) selecting = done;
  return done;
}

/** Take a text from the text pane. */
export function typed(text) {
  setText(text, "typing");
  cancelSolve();
  clearTimeout(typingTimer);
  typingTimer = setTimeout(() => edit([]), TYPING_PAUSE);
}

export const undo = () => travel("past", "future");
export const redo = () => travel("future", "past");

function travel(from, to) {
  return inTurn(async () => {
    if (!history[from].length) return;
    history[to].push(state.text);
    history.group = null;
    changed({ text: history[from].pop(), picks: [] });
    keepDraft();
    await refresh();
  });
}

/** Begin afresh with this text. To be called in turn. */
export function start(text, past) {
  Object.assign(history, { past, future: [], group: null });
  confirmed = [];
  lastOutlined.clear();
  changed({ text, data: {}, shapes: [], edges: [], answer: null, figures: {}, selection: [], picks: [], moment: 1 });
  return refresh();
}

async function refresh() {
  takeSketch((await call("edit", { source: state.source, text: state.text, changes: [] })).sketch);
}

export function setText(text, group = null) {
  if (text === state.text) return;
  const isSameStep = group !== null && group === history.group && Date.now() - history.at < STEP_PAUSE;
  if (!isSameStep) history.past = [...history.past.slice(-MOST_UNDOS), state.text];
  Object.assign(history, { future: [], group, at: Date.now() });
  changed({ text });
  keepDraft();
}

function takeSketch({ data, parameters, fills, shapes, edges, chambers, fileTimes, problem }, select) {
  if (state.answer && fileTimes !== state.fileTimes) {
    // The same text now has another answer.
    for (const shown of [state.answer, ...Object.values(state.figures)]) shown.text = null;
  }
  changed({ problem, chambers, fileTimes, isParsed: Boolean(data) });
  if (!data) return;
  // A shape whose numbers can't be had stays where it was, to carry the message.
  const kept = confirmed.filter(
    (old) => problem && valueAt([...old.path, old.kind], data) && !shapes.some((shape) => isSame(shape.path, old.path)),
  );
  confirmed = [...shapes, ...kept];
  // So does the outline, while the shapes make none.
  changed({ data, parameters, fills, edges: edges ?? (confirmed.length ? state.edges : []) });
  if (state.pending === 1 && !state.isDragging) changed({ shapes: confirmed });
  const selection = select?.() ?? state.selection;
  changed({ selection: selection.filter((path) => path.length < 2 || valueAt(path) !== undefined) });
}

// The server holds the debugger. The page sends it actions, and redraws the parts that come back.

const POLL_MILLISECONDS = 400;
const PATIENCE_MILLISECONDS = 400;
const LEAST_PANEL_HEIGHT = 64;
const FEWEST_SAMPLES_SHOWN = 4;

const parts = {};
const queue = [];
let seen = {};
let choice = { kind: "", subject: "" };
let zoom = null;
let isBusy = false;
let arePlotsWanted = false;
let playedUntil = null;

const cursor = element("div", { id: "cursor" });
const plots = new Plots(byId("plots"), {
  onRange: zoomTo,
  onClick: (x) => goTo(Math.round(x)),
  onClose: (name) => send({ action: "unplot", name }),
});
const board = new Board(byId("board"), byId("diagram"), {
  onWire: plotAndChoose,
  onBox(kind, path, wire) {
    if (kind === "alarm") choose("why", `alarm ${path}`);
    else if (["input", "output", "delay"].includes(kind)) plotAndChoose(kind === "delay" ? wire : path);
    else choose("block", path);
  },
  onOpen: openGraph,
  onClose: (name) => send({ action: "close", name }),
});
const timeline = new Timeline(byId("timeline"), { onSample: goTo, onAlarm: goToAlarm });
plots.figure.after(cursor);

/** Queue an action. Of several in a row that replace one another, only the last is sent. */
function send(command, field = null) {
  const last = queue.at(-1)?.command;
  const isReplaced = ["goto", "look", "set"].includes(command.action) && last?.action === command.action;
  if (isReplaced && last.name === command.name) queue.pop();
  queue.push({ command, field });
  if (!isBusy) work();
}

async function work() {
  isBusy = true;
  while (queue.length) {
    const { command, field } = queue.shift();
    const slow = setTimeout(() => (byId("working").hidden = false), PATIENCE_MILLISECONDS);
    try {
      await exchange(command, field);
    } finally {
      clearTimeout(slow);
      byId("working").hidden = true;
      isBusy = queue.length > 0;
    }
  }
}

async function exchange(command, field) {
  const span = zoom ? { start: Math.floor(zoom[0]), stop: Math.ceil(zoom[1]) + 1 } : {};
  const pixels = Math.ceil(plots.width);
  if (arePlotsWanted) delete seen.plots;
  arePlotsWanted = false;
  const body = JSON.stringify({ ...command, ...span, ...choice, pixels, seen });
  const response = await fetch(`ask${location.search}`, { method: "POST", body }).catch(() => null);
  if (!response?.ok) return lose(response);
  const answer = await response.json();
  const sample = parts.place?.sample;
  seen = answer.stamps;
  Object.assign(parts, answer.parts);
  if (command.action !== "look") refuse(answer.refusal);
  field?.classList.toggle("refused", Boolean(answer.refusal));
  if (answer.refusal) pause();
  await redraw(answer.parts);
  if (parts.place.sample !== sample) followCursor();
  if (command.action === "continue" && parts.place.fired.length && choice.kind !== "block") {
    choose("why", `alarm ${parts.place.fired[0]}`);
  }
  if (command.action !== "look" || Object.keys(answer.parts).length) {
    document.body.dataset.drawn = Number(document.body.dataset.drawn ?? 0) + 1;
  }
}

function refuse(message) {
  Object.assign(byId("refusal"), { textContent: message, hidden: !message });
}

function lose(response) {
  pause();
  queue.length = 0;
  choice = { kind: "", subject: "" };
  if (response?.status === 500) return refuse("The server failed. Its terminal tells why.");
  clearInterval(polling);
  refuse("The server has stopped. Run `faultgraph view` again, and open the address that it prints.");
}

async function redraw(fresh) {
  const { run, place, inspector } = parts;
  if (fresh.mistake) showMistake(byId("mistake"), fresh.mistake);
  if (fresh.diagram) board.draw(fresh.diagram);
  if (fresh.run) showRun(run);
  if (fresh.alarms) showAlarms(byId("alarms"), fresh.alarms, goToAlarm);
  if (fresh.place) showPlace(place);
  if ("inspector" in fresh) {
    const about = { title: byId("name").textContent, type: `${run.engine} engine`, doc: run.description };
    const onPlot = (name) => send({ action: "plot", name });
    const onWhy = (subject) => choose("why", subject);
    showInspector(byId("inspector"), inspector, about, { onPlot, onWhy, onOpen: openGraph });
    board.showChoice(choice, inspector?.path);
  }
  if (fresh.plots || fresh.diagram || fresh.mistake) await drawPlots();
}

function showRun({ params, samples, stops, signals, marks }) {
  showParams(byId("params"), params, (name, text, input) => send({ action: "set", name, text }, input));
  byId("stops").value = stops;
  if (byId("paths").dataset.signals !== signals.join()) {
    byId("paths").dataset.signals = signals.join();
    byId("paths").replaceChildren(...signals.map((value) => element("option", { value })));
  }
  Object.assign(timeline, { samples, alarms: unpack(marks.alarm) });
}

function showPlace(place) {
  const { sample, time, isWhole, upcoming } = place;
  const doing = upcoming ? `${isWhole ? "next" : "stepping, next"}: ${upcoming}` : "the end";
  const status = [`of ${parts.run.samples.toLocaleString("en")}`, time, doing].filter(Boolean).join(" · ");
  byId("sample").value = sample < 0 ? "start" : sample;
  byId("sample").classList.remove("refused");
  Object.assign(byId("status"), { textContent: status, title: status });
  board.showPlace(place);
  timeline.draw({ sample });
  markAlarms(byId("alarms"), sample);
  placeCursor();
}

const plottedRange = () => zoom ?? [0, Math.max(1, parts.run.samples - 1)];

async function drawPlots() {
  const { settled } = parts.plots;
  const restored = (curve) => ({ ...curve, x: unpack(curve.x), y: unpack(curve.y) });
  const panels = parts.plots.panels.map((panel) => ({ ...panel, curves: panel.curves.map(restored) }));
  const marks = Object.fromEntries(Object.entries(parts.plots.marks).map(([name, at]) => [name, unpack(at)]));
  const weight = panels.reduce((sum, panel) => sum + Plots.weight(panel), 0);
  const room = byId("plots").parentElement.clientHeight - 1;
  const height = Math.max(room, MARGIN.b + weight * LEAST_PANEL_HEIGHT);
  const axis = { type: "linear", title: "sample" };
  const spans = unpack(parts.plots.spans);
  byId("marks").replaceChildren(...markKeys(marks));
  if (spans.length) byId("marks").append(legendKey("standing", SHADE, "solid", 10));
  timeline.draw({ window: zoom });
  placeCursor();
  await plots.draw({ panels, marks, spans, range: plottedRange(), axis, settled, height });
}

function placeCursor() {
  const [from, to] = plottedRange();
  const share = (parts.place.sample - from) / (to - from);
  cursor.hidden = share < 0 || share > 1;
  cursor.style.transform = `translateX(${MARGIN.l + share * plots.width}px)`;
}

/** Zoomed plots move along when the sample leaves them. */
function followCursor() {
  const { sample } = parts.place;
  if (!zoom || sample < 0 || (zoom[0] <= sample && sample <= zoom[1])) return;
  const width = zoom[1] - zoom[0];
  const from = sample - width * (playedUntil === null ? 0.5 : 0.1);
  zoomTo([from, from + width]);
}

function zoomTo(range) {
  const last = parts.run.samples - 1;
  const width = range ? Math.max(range[1] - range[0], FEWEST_SAMPLES_SHOWN) : Infinity;
  const from = width < last ? clamp(range[0], 0, last - width) : null;
  zoom = from === null ? null : [from, from + width];
  refreshPlots();
}

/** Ask for the plots again, whether or not they have changed. */
function refreshPlots() {
  arePlotsWanted = true;
  send({ action: "look" });
}

function choose(kind, subject, command = { action: "look" }) {
  choice = { kind, subject };
  send(command);
}

function plotAndChoose(name) {
  if (!name) return;
  byId("plots").parentElement.scrollTop = 0;
  choose("signal", name, { action: "plot", name });
}

function openGraph(name) {
  choose("", "", { action: "open", name });
}

function goTo(number) {
  send({ action: "goto", number });
}

function goToAlarm(number, name = "") {
  choose("why", name && `alarm ${name}`, { action: "goto", number });
}

function pause() {
  playedUntil = null;
  byId("play").firstChild.textContent = "Play";
}

function play() {
  if (playedUntil !== null) return pause();
  playedUntil = performance.now();
  byId("play").firstChild.textContent = "Pause";
  requestAnimationFrame(playFrame);
}

/** Take as many samples as are due, so that a slow server skips frames and not time. */
function playFrame() {
  if (playedUntil === null) return;
  const [now, each] = [performance.now(), 1000 / byId("speed").value];
  playedUntil = Math.max(playedUntil, now - 1000);
  const number = Math.floor((now - playedUntil) / each);
  if (!isBusy && !parts.place.upcoming) return pause();
  if (!isBusy && number) {
    playedUntil += number * each;
    send({ action: "next", number });
  }
  requestAnimationFrame(playFrame);
}

function resize() {
  board.resize();
  refreshPlots();
}

const MOVES = {
  reverse: { action: "continue", number: -1 },
  back: { action: "next", number: -1 },
  unstep: { action: "step", number: -1 },
  step: { action: "step", number: 1 },
  next: { action: "next", number: 1 },
  continue: { action: "continue", number: 1 },
  start: { action: "goto", number: -1 },
  end: { action: "goto", number: Number.MAX_SAFE_INTEGER },
};
const KEYS = {
  r: "reverse", b: "back", ArrowLeft: "back", S: "unstep", s: "step",
  n: "next", ArrowRight: "next", c: "continue", Home: "start", End: "end",
};

function move(name) {
  pause();
  send(MOVES[name]);
}

function onKey(event) {
  if (event.ctrlKey || event.metaKey || event.altKey) return;
  if (event.key === "Escape") {
    refuse("");
    if (event.target.matches("input")) event.target.blur();
    else choose("", "");
  }
  if (event.target.matches("input, select") || !(event.key in KEYS || event.key === " ")) return;
  event.preventDefault();
  if (event.repeat && (isBusy || event.key === " ")) return;
  if (event.key === " ") play();
  else move(KEYS[event.key]);
}

/** A field that acts on Enter, and then gives the keys back to the page. */
function onEnter(field, command) {
  field.onkeydown = (event) => {
    if (event.key !== "Enter") return;
    send(command(field.value), field);
    field.blur();
  };
}

for (const button of document.querySelectorAll("header button")) {
  button.onclick = button.id in MOVES ? () => move(button.id) : play;
}
onEnter(byId("sample"), (text) => ({ action: "find", text }));
onEnter(byId("expression"), (name) => ({ action: "plot", name }));
for (const id of ["sample", "expression"]) byId(id).onfocus = () => byId(id).select();
byId("stops").onchange = ({ target }) => send({ action: "stops", text: target.value }, target);
byId("stops").onkeydown = ({ key, target }) => key === "Enter" && target.blur();
byId("speed").onchange = ({ target }) => target.blur();
byId("refusal").onclick = () => refuse("");
byId("whole").onclick = () => zoomTo(null);
byId("smaller").onclick = () => zoomBoard(board.shownScale / 1.25);
byId("larger").onclick = () => zoomBoard(board.shownScale * 1.25);
byId("fit").onclick = () => zoomBoard("fit");
byId("divider").onpointerdown = ({ target, pointerId }) => target.setPointerCapture(pointerId);
byId("divider").onpointermove = ({ target, pointerId, clientY }) => {
  if (!target.hasPointerCapture(pointerId)) return;
  board.height = clamp(clientY - byId("board").offsetTop, 30, innerHeight - 200);
  resize();
};

function zoomBoard(scale) {
  board.zoom(scale);
  refreshPlots();
}

addEventListener("keydown", onKey);
addEventListener("resize", resize);
const polling = setInterval(() => isBusy || send({ action: "look" }), POLL_MILLISECONDS);
send({ action: "look" });

// The page holds the text. The server makes each edit to it, describes it and runs it.

const TYPING_MILLISECONDS = 250;
const POLL_MILLISECONDS = 1000;

let view = { entries: [], problems: [], top: {}, parts: {} };
let viewedText = null;
let saved = { text: "", stamp: "" };
/** The selected entries, and the key whose wire is selected, if one is. */
let chosen = { ids: [], wire: null };
let editsWaiting = 0;
let isRefreshWaiting = false;
let typing = null;

const server = new Server();
const results = new Results(refresh);
const source = new Source(byId("source"), {
  complete: (context) => completions(context, view.entries),
  onChange(isHistory) {
    showButtons();
    refuse();
    clearTimeout(typing);
    typing = isHistory ? refresh() : setTimeout(refresh, TYPING_MILLISECONDS);
  },
  onCursor(place) {
    const entry =
      source.text === viewedText && view.entries.find(({ span }) => span[0] <= place && place <= span[1]);
    if (entry) queueMicrotask(() => select([entry.id]));
  },
});
const canvas = new Canvas(byId("diagram"), {
  onSelect: select,
  onWire: (id, wire) => select([id], false, wire),
  onPort: (event, port) => wiring.dragFromPort(event, port),
  onOpen: () => rename(),
});
const wiring = new Wiring(canvas, {
  entries: () => view.entries,
  judge: (id, key, value) =>
    server.queue(() => server.ask({ action: "try", text: source.text, entries: [id], key, value })),
  act,
  onPlot: (signal) => results.plot(signal),
});
const form = new Form(byId("form"), {
  act,
  onSelect: (id) => select([id]),
  onProblem: (place) => source.goTo(place),
  onDrag: (event, chip, output) => wiring.drag(event, chip, "out", output),
  onOffer: (point, output) => wiring.offer(point, output),
});
const palette = new Palette(byId("search"), byId("shelves"), canvas.root, {
  onShow: (item) => form.showManual(item, () => palette.add(item)),
  onAdd: (command) => (canvas.root.focus(), act(command)),
});

const chosenEntries = () => chosen.ids.map(wiring.entry).filter(Boolean);
const isUnsaved = () => source.text !== saved.text;

/** Make an edit. Tells whether it was made. */
function act(command) {
  editsWaiting++;
  return server.queue(async () => {
    const { text } = source;
    const answer = await server.ask({ ...command, text, picture: canvas.stamp });
    editsWaiting--;
    const refusal =
      answer.refusal ?? (source.text === text ? "" : "The text changed meanwhile. Please do that again.");
    refuse(refusal);
    if (refusal) return false;
    source.replace(answer.text);
    if (answer.selected !== null || chosen.wire)
      chosen = { ids: answer.selected === null ? chosen.ids : [answer.selected], wire: null };
    showView(answer.view);
    if (answer.selected) canvas.reveal(answer.selected);
    refresh();
    return true;
  });
}

/** Bring the diagram, and then the plots, up to the text. It gives way to any edit that waits. */
function refresh() {
  typing = null;
  if (isRefreshWaiting) return null;
  isRefreshWaiting = true;
  server.queue(async () => {
    isRefreshWaiting = false;
    const { text } = source;
    if (text !== viewedText) {
      const answer = await server.ask({ action: "look", text, picture: canvas.stamp });
      if (answer.refusal) return refuse(answer.refusal);
      if (source.text === text) showView(answer.view);
    }
    if (editsWaiting) return refresh();
    if (source.text !== text) return;
    await results.show(await server.ask({ action: "run", text, ...results.wishes }));
    document.body.dataset.drawn = Number(document.body.dataset.drawn ?? 0) + 1;
  });
  return null;
}

/** A text that is not YAML has only problems, and the last diagram stays, greyed out. */
function showView(fresh) {
  view = { ...view, ...fresh };
  viewedText = source.text;
  const { entries, problems } = view;
  canvas.root.classList.toggle("stale", !fresh.entries);
  if (fresh.picture) canvas.draw(fresh.picture, entries);
  canvas.showStates(entries, problems);
  source.showProblems(problems);
  palette.showInputs(entries.filter(({ section }) => section === "inputs").map(({ name }) => name));
  const signals = entries.flatMap(({ outputs }) => outputs.map(({ signal }) => signal));
  if (byId("signals").dataset.listed !== signals.join()) {
    byId("signals").dataset.listed = signals.join();
    byId("signals").replaceChildren(...signals.map((value) => element("option", { value })));
  }
  const [first] = problems;
  const told = first && [first.path.slice(1).join("."), first.message].filter(Boolean).join(": ");
  const more = problems.length > 1 ? `${problems.length} things to mend. ` : "";
  const whole = entries.some(({ section }) => !["inputs", "params"].includes(section))
    ? "✓ A valid graph"
    : "";
  Object.assign(byId("status"), {
    textContent: first ? more + told : whole,
    title: told ?? "",
    className: first ? "wrong" : "",
  });
  chosen.ids = chosenEntries().map(({ id }) => id);
  showChosen();
}

function select(ids, isToggle = false, wire = null) {
  const kept = isToggle ? chosen.ids.filter((id) => !ids.includes(id)) : [];
  chosen = { ids: [...kept, ...ids.filter((id) => !isToggle || !chosen.ids.includes(id))], wire };
  refuse();
  showChosen();
  if (source.view.hasFocus) canvas.reveal(ids[0]);
}

function showChosen() {
  const entries = chosenEntries();
  canvas.showChosen(chosen.ids, chosen.wire);
  source.showChosen(canvas.root.matches(".stale") ? [] : entries.map(({ span }) => span));
  showButtons();
  // Its fields would jump back to values that the user has already passed.
  if (editsWaiting) return;
  if (entries.length > 1) form.showSeveral(entries);
  else if (entries.length) form.showEntry(entries[0], view);
  else form.showGraph(view);
}

function showButtons() {
  byId("undo").disabled = !source.canUndo();
  byId("redo").disabled = !source.canRedo();
  byId("delete").disabled = !chosen.ids.length;
  byId("wrap").disabled = !chosen.ids.some((id) => id.startsWith("blocks."));
  byId("save").classList.toggle("due", isUnsaved());
  byId("saved").textContent = isUnsaved() ? "not saved" : saved.stamp ? "saved" : "a new file";
}

function deleteChosen() {
  const command = chosen.wire ? { action: "set", key: chosen.wire, value: "" } : { action: "delete" };
  if (chosen.ids.length) act({ ...command, entries: chosen.ids });
}

function showAllPanes() {
  document.body.classList.remove("large");
  byId("large").ariaPressed = false;
}

function rename() {
  showAllPanes();
  form.field(" name")?.focus();
  form.field(" name")?.select();
}

async function wrapChosen() {
  if (byId("wrap").disabled) return;
  const value = await askName(
    pointBeside(byId("wrap")),
    "The name of the part, and of its file",
    "part",
    "Wrap",
  );
  if (value) act({ action: "wrap", entries: chosen.ids, value });
}

function save() {
  document.activeElement.onchange?.({ target: document.activeElement });
  server.queue(async () => {
    const { text } = source;
    const { stamp, refusal } = await server.ask({ action: "save", text, stamp: saved.stamp });
    refuse(refusal);
    if (!refusal) [saved, viewedText] = [{ text, stamp }, null];
    showButtons();
    refresh();
  });
}

/** Take the file as it is on disk. Except at the start, that is an edit, and can be undone. */
async function load(isFirst) {
  const before = source.text;
  const answer = await server.ask({ action: "load" });
  if (answer.refusal) return refuse(answer.refusal);
  if (source.text !== before) return;
  saved = answer;
  if (isFirst) source.open(answer.text);
  else source.replace(answer.text);
  byId("outside").hidden = true;
  refuse();
  refresh();
}

async function poll() {
  const { stamp, isStale, refusal } = await server.ask({ action: "poll" });
  if (refusal) return refuse(refusal);
  const isChanged = ![saved.stamp, ""].includes(stamp);
  byId("outside").hidden = !(isChanged && isUnsaved());
  if (isChanged && !isUnsaved()) await load(false);
  if (isStale) ((viewedText = null), refresh());
}

server.queue(() => load(true));
setInterval(() => server.tasks || server.isLost || server.queue(poll), POLL_MILLISECONDS);
addEventListener("beforeunload", (event) => isUnsaved() && event.preventDefault());

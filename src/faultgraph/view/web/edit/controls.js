// The buttons, the keys and the dividers.

const ZOOM_STEP = 1.25;
const LEAST_PANE = 120;

const BUTTONS = {
  save,
  undo: source.undo,
  redo: source.redo,
  delete: deleteChosen,
  wrap: wrapChosen,
  load: () => server.queue(() => load(false)),
  help: () => (showAllPanes(), form.showGuide()),
  smaller: () => canvas.zoom(1 / ZOOM_STEP),
  larger: () => canvas.zoom(ZOOM_STEP),
  fit: () => canvas.zoom("fit"),
  large: () => (byId("large").ariaPressed = document.body.classList.toggle("large")),
  status: () => view.problems.length && source.goTo(view.problems[0].span[0]),
  refusal: () => refuse(),
};
for (const [id, onclick] of Object.entries(BUTTONS)) byId(id).onclick = () => void onclick();

/** The box that the arrow keys have reached, which need not be selected. */
const focusedId = () => document.activeElement.closest(".box")?.dataset.path ?? chosen.ids.at(-1);

/** Once Space has begun a selection of several, the arrows move on without changing it. */
let isCollecting = false;

function moveFocus({ key }) {
  const id = canvas.neighbour(focusedId(), key);
  isCollecting &&= chosen.ids.length > 0;
  if (id && !isCollecting) select([id]);
  canvas.boxOf(id)?.focus();
}

function collect() {
  if (isCollecting && focusedId()) select([focusedId()], true);
  isCollecting = true;
}

/** A menu about the outputs of the box in focus. */
const outputMenu = (method) => () => {
  const entry = wiring.entry(focusedId());
  if (entry?.outputs.length)
    wiring[method](pointBeside(canvas.boxOf(entry.id) ?? byId("palette")), { entry, port: null });
};

const KEYS = {
  ...Object.fromEntries(["ArrowLeft", "ArrowRight", "ArrowUp", "ArrowDown"].map((key) => [key, moveFocus])),
  " ": collect,
  Enter: () => (showAllPanes(), form.focus()),
  F2: rename,
  Delete: deleteChosen,
  Backspace: deleteChosen,
  "/": () => (showAllPanes(), byId("search").focus()),
  "?": BUTTONS.help,
  "+": BUTTONS.larger,
  "-": BUTTONS.smaller,
  f: BUTTONS.fit,
  l: BUTTONS.large,
  w: outputMenu("wireToMenu"),
  o: outputMenu("offer"),
  p: wrapChosen,
  t: () => (showAllPanes(), source.goTo(chosenEntries()[0]?.span[0])),
};

addEventListener("keydown", (event) => {
  const { target, shiftKey } = event;
  const key = event.key.length === 1 ? event.key.toLowerCase() : event.key;
  const isTyping = target.isContentEditable || target.matches("input, select");
  const isOnButton = target.matches("button, summary") && [" ", "Enter"].includes(key);
  let command = isTyping || isOnButton || event.altKey ? null : KEYS[key];
  if (event.ctrlKey || event.metaKey)
    command = { s: save, z: shiftKey ? source.redo : source.undo, y: source.redo }[key];
  else if (key === "Escape")
    command = canvas.root.contains(target) ? () => select([]) : () => canvas.root.focus();
  if (!command || event.defaultPrevented) return;
  event.preventDefault();
  command(event);
});
canvas.root.addEventListener("pointerdown", () => (isCollecting = false));

for (const divider of document.querySelectorAll(".divider")) {
  const [axis, whole] = divider.matches(".upright") ? ["x", () => innerWidth] : ["y", () => innerHeight];
  const resize = (event) =>
    document.body.style.setProperty(
      divider.dataset.size,
      `${clamp(whole() - event[axis], LEAST_PANE, whole() - LEAST_PANE)}px`,
    );
  divider.onpointerdown = (event) => (event.preventDefault(), follow(event, resize, () => {}));
}

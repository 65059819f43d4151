// The lists beside the plots: params, alarms and the inspector.

const OPEN_LEVELS = 5;
const HELP = [
  "Click a wire to plot it, a block to see its state and its manual, or an alarm to see why it fired.",
  "The yellow block runs next. Double-click a purple one to look inside.",
  "Change a param, or save the graph's file, and the run is repeated.",
];

const hint = (text) => element("span", { className: "hint" }, text);

/** A number as typed, with its last digit one up or down. */
function nudged(text, direction) {
  const match = /^(-?\d+(?:\.(\d*))?)(e[-+]?\d+)?$/i.exec(text.trim());
  if (!match) return text;
  const places = match[2]?.length ?? 0;
  return (Number(match[1]) + direction * 10 ** -places).toFixed(places) + (match[3] ?? "");
}

/** Rows are kept where they can be, so that the one being typed in keeps its focus. */
function showParams(root, params, onSet) {
  const names = params.map(({ name }) => name).join();
  if (root.dataset.names !== names) {
    root.dataset.names = names;
    root.replaceChildren(...params.map(({ name }) => paramRow(name, onSet)));
    if (!params.length) root.append(hint("This graph has none."));
  }
  params.forEach(({ value, doc, default: usual }, index) => {
    const row = root.children[index];
    const input = row.querySelector("input");
    if (input !== document.activeElement || input.value === input.defaultValue) input.value = value;
    input.defaultValue = value;
    input.classList.remove("refused");
    row.classList.toggle("changed", value !== usual);
    row.title = doc;
    row.querySelector("button").title = `Back to ${usual}`;
  });
}

function paramRow(name, onSet) {
  const input = element("input", { name, spellcheck: false });
  input.onchange = () => {
    const text = input.value;
    if (!text.trim()) input.value = input.defaultValue;
    onSet(name, text, input);
  };
  input.onkeydown = (event) => {
    const direction = { ArrowUp: 1, ArrowDown: -1 }[event.key];
    if (!direction) return;
    event.preventDefault();
    input.value = nudged(input.value, direction);
    input.onchange();
  };
  const reset = element("button", { ariaLabel: `Reset ${name}` }, "↺");
  reset.onclick = () => onSet(name, "", input);
  return element("label", { className: "param" }, element("span", {}, name), input, reset);
}

function showAlarms(root, { count, first, rows }, onAlarm) {
  const part = rows.length < count ? `${first + 1} to ${first + rows.length} of ` : "";
  byId("alarm-count").textContent = part + (count ? count.toLocaleString("en") : "none");
  root.replaceChildren(
    ...rows.map(({ sample, alarm, details }) => {
      const row = element("button", { className: "alarm-row" }, element("b", {}, sample));
      row.append(` ${alarm} `, hint(details));
      row.dataset.sample = sample;
      row.onclick = () => onAlarm(Number(sample), alarm);
      return row;
    }),
  );
}

function markAlarms(root, sample) {
  for (const row of root.children) row.classList.toggle("here", Number(row.dataset.sample) === sample);
  root.querySelector(".here")?.scrollIntoView({ block: "nearest" });
}

function showInspector(root, content, about, { onPlot, onOpen, onWhy }) {
  const { title, type, doc, sections = [], manual, cause } = content ?? about;
  const bar = element("div", { className: "bar" }, element("h2", {}, title), hint(type ?? ""));
  if (content?.canOpen) bar.append(element("button", { onclick: () => onOpen(title) }, "Open"));
  if (content?.canExplain) bar.append(element("button", { onclick: () => onWhy(title) }, "Why?"));
  if (manual) {
    const onclick = () => root.querySelector(".manual").previousSibling.scrollIntoView();
    bar.append(element("button", { onclick }, "Manual"));
  }
  const parts = [element("p", { hidden: !doc }, doc ?? "")];
  if (!content) parts.push(...HELP.map((line) => element("p", { className: "hint" }, line)));
  for (const section of sections) {
    parts.push(element("h3", { hidden: !section.title }, section.title));
    parts.push(...section.rows.map((row) => fieldRow(row, onPlot)));
  }
  if (manual) parts.push(element("h3", {}, "manual"), element("pre", { className: "manual" }, manual));
  if (cause) parts.push(causeTree(cause, 0));
  // The same element stays while the subject does, and so does how far it is scrolled.
  const body = (root.dataset.title === title && root.lastChild) || element("div", { className: "scroll" });
  root.dataset.title = title;
  body.replaceChildren(...parts);
  if (body.isConnected) root.firstChild.replaceWith(bar);
  else root.replaceChildren(bar, body);
}

function fieldRow({ name, signal, value, doc = "" }, onPlot) {
  const label = element(signal ? "button" : "span", {}, name);
  if (signal) label.onclick = () => onPlot(signal);
  const row = element("div", { className: "field", title: doc }, label, element("pre", {}, value));
  row.dataset.name = name;
  return row;
}

function causeTree({ text, source, comparisons, notes, causes }, depth) {
  const below = [
    ...comparisons.map((line) => element("div", { className: "comparison" }, line)),
    ...notes.map((line) => element("div", { className: "hint" }, line)),
    ...causes.map((cause) => causeTree(cause, depth + 1)),
  ];
  const summary = element("summary", {}, `${text} `, hint(source && `(${source})`));
  const className = below.length ? "cause" : "cause leaf";
  return element("details", { className, open: depth < OPEN_LEVELS }, summary, ...below);
}

function showMistake(root, { heading, lines }) {
  root.hidden = !lines.length;
  root.replaceChildren(element("b", {}, heading));
  for (const { message, source } of lines) {
    root.append(element("div", {}, message), element("pre", { hidden: !source }, source));
  }
}

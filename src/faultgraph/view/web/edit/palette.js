// What can be added: the data's columns, the plain entries, the blocks and the shipped graphs.

const PLAIN_ENTRIES = [
  ["input", "inputs", "A column of the data, or a wire from the graph around this one."],
  [
    "expression",
    "blocks",
    "A named formula on other signals, such as y - 2 * u. Each wire that you pull to it is added.",
  ],
  ["param", "params", "A constant that --set can change."],
  ["state", "states", "An integrator: what a differential equation carries from sample to sample."],
  ["output", "outputs", "A signal that a run records."],
  ["alarm", "alarms", "A condition to report."],
];

function paletteItems() {
  const columns = pageData.columns.map(({ name, column, kind }) => ({
    name,
    shelf: "data",
    summary: `${column} of ${pageData.source}, as an input.`,
    command: { action: "new", section: "inputs", key: name, value: kind },
  }));
  const plain = PLAIN_ENTRIES.map(([name, section, summary]) => ({
    name,
    shelf: "basics",
    summary,
    command: { action: "new", section },
  }));
  const types = pageData.types.map((type) => ({ ...type, command: { action: "add", value: type.name } }));
  return [...columns, ...plain, ...types];
}

/** Lower is better. Every word must be in the name, the shelf or the manual. */
function searchRank({ name, shelf, summary, explanation = "" }, query) {
  const places = [name.replaceAll("_", " "), shelf, summary, explanation].map((text) => text.toLowerCase());
  const words = query
    .toLowerCase()
    .split(/[\s_]+/)
    .filter(Boolean);
  const ranks = words.map((word) => places.findIndex((text) => text.includes(word)));
  if (ranks.includes(-1)) return null;
  return places[0] === words.join(" ") ? -2 : Math.max(...ranks) - places[0].startsWith(words[0]);
}

class Palette {
  #items = paletteItems();
  #rows = [];
  #inputs = [];

  constructor(search, list, target, { onShow, onAdd }) {
    Object.assign(this, { search, list, onShow, onAdd, current: null, dragged: null });
    search.oninput = () => {
      this.#fill();
      if (search.value && this.#rows.length) this.#choose(this.#rows[0]);
    };
    search.onkeydown = (event) => {
      const step = { ArrowDown: 1, ArrowUp: -1 }[event.key];
      const row = this.#rows[clamp(this.#rows.indexOf(this.current) + (step ?? 0), 0, this.#rows.length - 1)];
      if (!row || !(step || event.key === "Enter")) return;
      event.preventDefault();
      if (step) this.#choose(row);
      else this.add(row.item);
    };
    target.ondragover = (event) => this.dragged && (event.preventDefault(), target.classList.add("dropping"));
    target.ondragleave = () => target.classList.remove("dropping");
    target.ondrop = (event) => {
      event.preventDefault();
      target.classList.remove("dropping");
      this.add(this.dragged);
    };
    this.#fill();
  }

  add(item) {
    this.onAdd(item.command);
    if (!this.search.value) return;
    this.search.value = "";
    this.#fill();
  }

  /** A column that is an input already is not offered again. */
  showInputs(names) {
    if (names.join() === this.#inputs.join()) return;
    this.#inputs = names;
    this.#fill();
  }

  #choose(row) {
    this.current?.setAttribute("aria-selected", "false");
    this.current = Object.assign(row, { ariaSelected: "true" });
    row.scrollIntoView({ block: "nearest" });
    this.onShow(row.item);
  }

  #fill() {
    const query = this.search.value.trim();
    let items = this.#items.filter(({ shelf, name }) => shelf !== "data" || !this.#inputs.includes(name));
    if (query) {
      const ranked = items.map((item) => [searchRank(item, query), item]).filter(([rank]) => rank !== null);
      items = ranked.sort(([one], [other]) => one - other).map(([, item]) => item);
    }
    this.#rows = items.map((item) => this.#row(item));
    const isFirst = (index) => !query && items[index].shelf !== items[index - 1]?.shelf;
    const lines = this.#rows.flatMap((row, index) =>
      isFirst(index) ? [element("h3", {}, row.item.shelf), row] : [row],
    );
    this.list.replaceChildren(
      ...(lines.length ? lines : [element("p", { className: "hint" }, "Nothing matches.")]),
    );
  }

  #row(item) {
    const add = (event) => (event.stopPropagation(), this.add(item));
    const plus = element("button", { ariaLabel: `Add ${item.name}`, tabIndex: -1, onclick: add }, "+");
    plus.ondblclick = (event) => event.stopPropagation();
    const row = element(
      "div",
      { className: "item", role: "option", title: item.summary, draggable: true, item },
      element("span", {}, item.name),
      plus,
    );
    row.dataset.name = item.name;
    return Object.assign(row, {
      onclick: () => this.#choose(row),
      ondblclick: add,
      ondragstart: ({ dataTransfer }) => (
        (this.dragged = item),
        dataTransfer.setData("application/x-faultgraph", item.name)
      ),
      ondragend: () => (this.dragged = null),
    });
  }
}

function manualOf({ summary, explanation, keys = [], outputs = [] }) {
  // Indented lines are equations. The rest is prose, which may be wrapped anew.
  const paragraph = (text) =>
    /^\s/.test(text) ? element("pre", {}, text.replace(/^ {4}/gm, "")) : element("p", {}, ...prose(text));
  const term = ([name, facts, doc]) => [
    element("dt", {}, element("b", {}, name), element("span", { className: "hint" }, ` ${facts}`)),
    element("dd", {}, ...prose(doc)),
  ];
  const list = (title, rows) =>
    rows.length ? [element("h3", {}, title), element("dl", {}, ...rows.flatMap(term))] : [];
  const keyRows = keys.map((key) => [key.name, `${key.size}; ${key.default}`, key.doc]);
  return [
    ...(explanation ?? summary).split("\n\n").map(paragraph),
    ...list("Keys", keyRows),
    ...list("Outputs", outputs),
  ];
}

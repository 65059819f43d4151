// The panel of what is selected: a form made from its declaration, or the whole graph's, or a manual.

const NUMBER = /^([-+]?\d+(?:\.(\d+))?)(e[-+]?\d+|\s*[a-zA-Z]+)?$/;
const TOP_KEYS = [
  { name: "description", doc: pageData.keys[""].description },
  { name: "sampling_time", doc: pageData.keys[""].sampling_time, default: "the data's own" },
];

/** A number one step up or down in its last digit, with its exponent or its unit. */
function stepped(text, direction) {
  const [, number, decimals = "", rest = ""] = text.match(NUMBER);
  return `${(Number(number) + direction * 10 ** -decimals.length).toFixed(decimals.length)}${rest}`;
}

class Form {
  #shape = "";
  #updates = [];

  constructor(root, handlers) {
    Object.assign(this, { root, handlers });
  }

  /** It is built anew only for a new shape. Else its values are renewed, and it keeps the focus. */
  #show(shape, view, build) {
    if (JSON.stringify(shape) !== this.#shape) {
      const focused = this.root.contains(document.activeElement) ? document.activeElement.name : null;
      this.#shape = JSON.stringify(shape);
      this.#updates = [];
      const [bar, body, ...rest] = build();
      this.root.replaceChildren(
        element("div", { className: "bar" }, ...bar),
        element("div", { className: "scroll" }, ...body),
        ...rest,
      );
      this.root.children[1].style.flex = 1;
      if (focused !== null) (this.field(focused) ?? byId("diagram")).focus();
    }
    for (const update of this.#updates) update(view);
  }

  field = (name) => [...this.root.querySelectorAll("input, select")].find((field) => field.name === name);

  /** The first key that is lacking, or else the first of all. */
  focus() {
    (
      this.root.querySelector(".row.wrong input") ?? this.root.querySelector(".row :is(input, select)")
    )?.focus();
  }

  showManual(item, onAdd) {
    const add = element("button", { className: "main", onclick: onAdd }, "Add");
    this.#show(["manual", item.shelf, item.name], null, () => [
      [element("h2", {}, item.name), add],
      manualOf(item),
    ]);
  }

  showGuide() {
    this.#show("guide", null, () => [[element("h2", {}, "Help")], [byId("guide").content.cloneNode(true)]]);
  }

  showSeveral(entries) {
    const names = entries.map(({ name }) => name).join(", ");
    const hint = element(
      "p",
      { className: "hint" },
      "They can be deleted, or wrapped as a part: a graph file of their own.",
    );
    this.#show(["several", names], null, () => [
      [element("h2", {}, `${entries.length} selected`)],
      [element("p", {}, names), hint],
    ]);
  }

  showGraph(view) {
    const params = view.entries.filter(({ section }) => section === "params");
    this.#show(["graph", params.map(({ name }) => name), view.command], view, () => {
      const top = TOP_KEYS.map((key) => this.#row("", key, ({ top }) => top[key.name] ?? ""));
      const rows = params.map(({ id, name }) => {
        const keyIn = ({ entries }, wanted) =>
          entries.find((entry) => entry.id === id).keys.find((key) => key.name === wanted).value;
        const row = this.#row(
          id,
          { name: "default", doc: keyIn(view, "doc") },
          (now) => keyIn(now, "default"),
          name,
        );
        row.firstChild.replaceWith(
          element(
            "button",
            { title: "Rename or describe it", onclick: () => this.handlers.onSelect(id) },
            name,
          ),
        );
        return row;
      });
      const none = element("p", { className: "hint" }, "None yet. The p beside a block's key makes one.");
      const run = view.command
        ? [element("h3", {}, "Once it is saved"), element("pre", { className: "command" }, view.command)]
        : [];
      const body = [
        this.#problems(() => true),
        element("h3", {}, "Params"),
        ...(rows.length ? rows : [none]),
        element("h3", {}, "The graph"),
        ...top,
        ...run,
      ];
      return [[element("h2", {}, "The whole graph")], body, element("p", { id: "about", className: "hint" })];
    });
  }

  showEntry(entry, view) {
    const { id, name, type, section, keys, outputs } = entry;
    const part = view.parts[type.match(/^\.\/(.*)\.yaml$/)?.[1]];
    this.#show([id, type, keys.map((key) => key.name), outputs, part], view, () => {
      const title = element("input", { name: " name", value: name, ariaLabel: "Name", spellcheck: false });
      title.onchange = () =>
        this.#send(title, { action: "rename", entries: [id], value: title.value.trim() });
      const row = (key) =>
        this.#row(
          id,
          key,
          ({ entries }) =>
            entries.find((each) => each.id === id).keys.find((each) => each.name === key.name).value,
        );
      const fold = (label, isOpen, ...inside) =>
        element("details", { open: isOpen }, element("summary", {}, label), ...inside);
      const common = keys.filter((key) => key.is_common);
      const manual = pageData.types.find((each) => each.name === type);
      const body = [
        this.#problems((path) => path.slice(0, 2).join(".") === id),
        element(
          "div",
          { className: "chips" },
          ...(section === "params" ? [] : outputs.map((output) => this.#chip(entry, output))),
        ),
        ...keys.filter((key) => !key.is_common).map(row),
        ...(common.length
          ? [
              fold(
                common.map((key) => key.name).join(", "),
                common.some((key) => key.value),
                ...common.map(row),
              ),
            ]
          : []),
        ...(manual ? [fold("Manual", false, ...manualOf(manual))] : []),
        ...(part ? [fold(`${type}, which Save will write`, true, element("pre", {}, part))] : []),
      ];
      const kind = type || (section === "blocks" ? "expression" : section.slice(0, -1));
      return [
        [title, element("i", { title: kind }, kind)],
        body,
        element("p", { id: "about", className: "hint" }, ...prose(entry.doc)),
      ];
    });
  }

  #problems(isAbout) {
    const list = element("div");
    this.#updates.push(({ problems }) => {
      const line = ({ message, path, span }) =>
        element(
          "button",
          { className: "problem", onclick: () => this.handlers.onProblem(span[0]) },
          [path.slice(1).join("."), message].filter(Boolean).join(": "),
        );
      list.replaceChildren(...problems.filter(({ path }) => isAbout(path)).map(line));
    });
    return list;
  }

  #chip(entry, { port, signal, size, doc }) {
    const title = `${doc} Drag it to a port, or click to plot it or to make it an output or an alarm.`.trim();
    const chip = element("button", { title }, port || signal, element("small", {}, size));
    chip.onpointerdown = (event) => event.button || this.handlers.onDrag(event, chip, { entry, port });
    chip.onclick = ({ detail }) => detail || this.handlers.onOffer(pointBeside(chip), { entry, port });
    return chip;
  }

  async #send(field, command) {
    field.classList.toggle("refused", !(await this.handlers.act(command)));
  }

  /** A key with its field. `valueIn` finds its value in a view. */
  #row(id, key, valueIn, label = key.name || (id.startsWith("inputs") ? "kind" : "value")) {
    const placeholder = key.default || (key.is_required ? "required" : "");
    const hasChoices = key.choices?.length > 0;
    const field = hasChoices
      ? element("select")
      : element("input", { placeholder, spellcheck: false, autocomplete: "off" });
    Object.assign(field, { name: label, ariaLabel: label });
    if (key.takes_wire && !hasChoices && !NUMBER.test(key.default)) field.setAttribute("list", "signals");
    const command = { entries: id ? [id] : [], key: key.name };
    let known = "";
    const send = () =>
      field.value !== known && this.#send(field, { action: "set", ...command, value: (known = field.value) });
    const number = () =>
      !hasChoices && NUMBER.test(field.value || placeholder) ? field.value || placeholder : "";
    const step = (direction) => ((field.value = stepped(number(), direction)), send());
    field.onchange = send;
    field.onkeydown = (event) => {
      const direction = number() && { ArrowUp: 1, ArrowDown: -1 }[event.key];
      if (direction) (event.preventDefault(), step(direction));
      if (event.key === "Enter") send();
      if (event.key === "Escape") field.value = known;
    };
    const steps = [
      ["−", -1, "Lower"],
      ["+", 1, "Raise"],
    ].map(([sign, direction, verb]) =>
      element(
        "button",
        { ariaLabel: `${verb} ${label}`, tabIndex: -1, onclick: () => step(direction) },
        sign,
      ),
    );
    const onclick = () => this.handlers.act({ action: "param", ...command });
    const param = element(
      "button",
      { className: "param", title: "Make it a param", ariaLabel: `Make ${label} a param`, onclick },
      "p",
    );
    const row = element(
      "div",
      { className: "row" },
      element("span", { title: label }, label),
      field,
      ...steps,
      param,
    );
    row.onpointerenter = field.onfocus = () =>
      byId("about").replaceChildren(...prose(key.doc ? `${label}: ${key.doc}` : ""));
    this.#updates.push((view) => {
      const isBeingTyped = field === document.activeElement && field.value !== known;
      known = valueIn(view);
      if (hasChoices) {
        const words = new Set([...(key.is_required && known ? [] : [""]), ...key.choices, known]);
        field.replaceChildren(
          ...[...words].map((value) =>
            element("option", { value }, value || (placeholder && `(${placeholder})`)),
          ),
        );
      }
      if (!isBeingTyped) field.value = known;
      const names = new Set(view.entries.filter(({ outputs }) => outputs.length).map(({ name }) => name));
      const readsName = (known.match(/[^\W\d]\w*/g) ?? []).some((word) => names.has(word));
      for (const button of steps) button.disabled = !number();
      param.disabled = !id.startsWith("blocks.") || !key.name || readsName || !(known || key.default);
      const isWrong = view.problems.some(
        ({ path }) => path.join(".") === [id, key.name].filter(Boolean).join("."),
      );
      row.classList.toggle("wrong", isWrong || Boolean(key.is_required && !known));
    });
    return row;
  }
}

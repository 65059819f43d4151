// Pulling a wire, by pointer or through menus. The server says of each end whether it would fit.

const LOOP_NOTE = ", through previous( ), as it closes a loop";

class Wiring {
  #verdicts = new Map();

  /** `judge(id, key, signal)` gives a verdict; `act` makes an edit; `onPlot` plots a signal. */
  constructor(canvas, { entries, judge, act, onPlot }) {
    Object.assign(this, { canvas, entries, judge, act, onPlot });
  }

  entry = (id) => this.entries().find((entry) => entry.id === id);

  /** What lies under the pointer, as an end of a wire. Without a `port`, a menu asks for one. */
  #endAt(target, side) {
    const entry = this.entry(target?.closest(".box")?.dataset.entry);
    const ports =
      side === "in"
        ? wireKeys(entry).map(({ name }) => name)
        : (entry?.outputs ?? []).map(({ port }) => port);
    if (!ports.length) return null;
    const { port } = target.matches(".grip") ? target.previousSibling.dataset : target.dataset;
    const socket = target.matches(".grip") ? target.previousSibling : target;
    return {
      entry,
      port: ports.length === 1 ? ports[0] : socket.matches(`.${side}`) && ports.includes(port) ? port : null,
    };
  }

  #verdict(source, target) {
    const question = [target.entry.id, target.port, signalOf(source)];
    const name = question.join(" ");
    if (!this.#verdicts.has(name)) this.#verdicts.set(name, this.judge(...question));
    return this.#verdicts.get(name);
  }

  dragFromPort(event, port) {
    const side = port.matches(".out") ? "out" : "in";
    const held = this.#endAt(port, side);
    if (held) this.drag(event, port, side, held);
  }

  /** From an output to a key, or the other way. A click on an output opens its menu. */
  drag(start, origin, side, held) {
    const [from, far] = [middleOf(origin), side === "out" ? "in" : "out"];
    const pair = (other) => (side === "out" ? [held, other] : [other, held]);
    const under = ({ x, y }) => this.#endAt(document.elementFromPoint(x, y), far);
    const [line, tip] = [byId("rubber").firstChild, byId("tip")];
    let latest = null;
    this.#verdicts.clear();
    const colourPorts = async () => {
      for (const port of this.canvas.root.querySelectorAll(`.box[role] .port.${far}`)) {
        const other = this.#endAt(port, far);
        if (!latest || held.port === null || !other || other.port === null) continue;
        const { kind } = await this.#verdict(...pair(other));
        if (latest && kind) port.classList.add(kind);
      }
    };
    const onMove = async (event) => {
      const isFirst = !latest;
      latest = event;
      const bend = (side === "out" ? 1 : -1) * Math.max(30, Math.abs(event.x - from.x) / 2);
      line.setAttribute(
        "d",
        `M${from.x},${from.y} C${from.x + bend},${from.y} ${event.x - bend},${event.y} ${event.x},${event.y}`,
      );
      const other = under(event);
      const [source, target] = pair(other);
      const words = [source ? signalOf(source) : "?", target ? nameOf(target) : ""]
        .filter(Boolean)
        .join(" → ");
      const isWhole = other && source.port !== null && target.port !== null;
      const asked = isWhole && this.#verdict(source, target);
      if (isFirst) colourPorts();
      const { kind = "", reason } = (await asked) || {};
      if (latest !== event) return;
      Object.assign(tip, {
        hidden: false,
        className: kind,
        textContent: reason || words + (kind === "loop" ? LOOP_NOTE : ""),
      });
      placeAt(tip, { x: event.x + 14, y: event.y + 16 });
    };
    follow(start, onMove, (event, isDrag) => {
      latest = null;
      tip.hidden = true;
      line.removeAttribute("d");
      for (const port of this.canvas.root.querySelectorAll(".port"))
        port.classList.remove("fits", "loop", "misfit");
      if (isDrag === null) return;
      const other = isDrag && under(event);
      if (other) this.#connect(event, ...pair(other));
      else if (isDrag && isOutside(event, this.canvas.root)) return;
      else if (side === "out") this.offer(event, held);
      else this.#wireFromMenu(event, held);
    });
  }

  /** What can be done with an output. */
  async offer(point, { entry, port }) {
    port ??= await pickOutput(point, entry);
    if (port === null) return;
    const signal = signalOf({ entry, port });
    const expose = (section) => () => this.act({ action: "expose", entries: [entry.id], key: port, section });
    const chosen = await pick(point, signal, [
      { label: "Wire it to…", value: () => this.wireToMenu(point, { entry, port }) },
      { label: "Plot it", value: () => this.onPlot(signal) },
      { label: "Make it an output", hint: "a run records it", value: expose("outputs") },
      { label: "Make it an alarm", hint: "raised when it turns true", value: expose("alarms") },
    ]);
    chosen?.();
  }

  async wireToMenu(point, { entry, port }) {
    this.#verdicts.clear();
    port ??= await pickOutput(point, entry);
    if (port === null) return;
    const takers = this.entries().filter((each) => wireKeys(each).length);
    if (!takers.length) return refuse("Nothing takes a wire yet. Add a block first.");
    const items = takers.map((value) => ({ label: value.name, hint: value.type || value.section, value }));
    const target = await pick(point, `Wire ${signalOf({ entry, port })} to`, items);
    const keys = wireKeys(target);
    if (target)
      await this.#connect(
        point,
        { entry, port },
        { entry: target, port: keys.length > 1 ? null : keys[0].name },
      );
  }

  async #wireFromMenu(point, target) {
    const sources = this.entries().filter(({ outputs }) => outputs.length);
    const items = sources.map((value) => ({ label: value.name, hint: value.type || value.section, value }));
    const entry = await pick(point, `Wire ${nameOf(target)} from`, items);
    if (entry) await this.#connect(point, { entry, port: null }, target);
  }

  async #connect(point, from, to) {
    const source = { entry: from.entry, port: from.port ?? (await pickOutput(point, from.entry)) };
    if (source.port === null) return;
    const target = { entry: to.entry, port: to.port ?? (await this.#pickKey(point, source, to.entry)) };
    if (target.port === null) return;
    const { kind, reason, refusal } = await this.#verdict(source, target);
    if (refusal || kind === "misfit") return refuse(refusal ?? `That wire does not fit. ${reason}`);
    let value = signalOf(source);
    if (kind === "loop") {
      const late = {
        label: `Use previous(${value})`,
        hint: "its value one sample ago",
        value: `previous(${value})`,
      };
      value = await pick(point, "This wire closes a loop, which needs a delay", [
        late,
        { label: "Cancel", value: null },
      ]);
    }
    if (value) await this.act({ action: "wire", entries: [target.entry.id], key: target.port, value });
  }

  #pickKey(point, source, entry) {
    const keys = wireKeys(entry);
    const items = keys.map(({ name, doc, value }) => ({
      label: name,
      hint: value ? `now ${value}` : doc,
      value: name,
    }));
    return pick(point, `Wire ${signalOf(source)} to which key of ${entry.name}?`, items, async (buttons) => {
      for (const [index, button] of buttons.entries()) {
        const { kind = "", reason } = await this.#verdict(source, { entry, port: keys[index].name });
        if (!button.isConnected) return;
        button.className = kind;
        if (reason) button.title = button.lastChild.textContent = reason;
      }
    });
  }
}

const wireKeys = (entry) => entry?.keys.filter((key) => key.takes_wire) ?? [];
const signalOf = ({ entry, port }) =>
  port === null ? `${entry.name}.${MORE}` : [entry.name, port].filter(Boolean).join(".");
const nameOf = ({ entry, port }) =>
  entry.section === "outputs" ? `the output ${entry.name}` : signalOf({ entry, port });

async function pickOutput(point, { name, outputs }) {
  if (outputs.length < 2) return outputs[0]?.port ?? null;
  const items = outputs.map(({ port, size, doc }) => ({
    label: port,
    hint: size ? `(${size}) ${doc}` : doc,
    value: port,
  }));
  return pick(point, `Which output of ${name}?`, items);
}

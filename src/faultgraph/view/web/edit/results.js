// The plots and the alarms of the latest run, with the run before it shown faintly.

const LEAST_PANEL_HEIGHT = 58;
const FEWEST_SAMPLES_SHOWN = 4;
const SAMPLES_ROUND_AN_ALARM = 100;

class Results {
  #zoom = null;
  #added = [];
  #hidden = [];
  #latest = null;
  #listed = "";
  #drawn = "";

  /** `onWish` asks for the run to be sent again, for other `wishes`. */
  constructor(onWish) {
    this.onWish = onWish;
    this.plots = new ComparingPlots(byId("plots"), {
      onRange: (range) => this.#zoomTo(range),
      onClose: (name) => this.#choose(name, false),
    });
    byId("whole").onclick = () => this.#zoomTo(null);
    byId("expression").onchange = ({ target }) => {
      if (target.value.trim()) this.plot(target.value.trim());
      target.value = "";
    };
    new ResizeObserver(() => this.#latest && onWish()).observe(byId("results"));
  }

  get wishes() {
    const span = this.#zoom ? { start: Math.floor(this.#zoom[0]), stop: Math.ceil(this.#zoom[1]) + 1 } : {};
    return { ...span, added: this.#added, hidden: this.#hidden, pixels: Math.ceil(this.plots.width) };
  }

  plot(name) {
    this.asked = name;
    this.#choose(name, true);
  }

  #choose(name, isShown) {
    const others = (names) => names.filter((each) => each !== name);
    this.#added = [...(isShown ? [name] : []), ...others(this.#added)];
    this.#hidden = [...(isShown ? [] : [name]), ...others(this.#hidden)];
    this.onWish();
  }

  #zoomTo(range) {
    const last = (this.#latest?.samples ?? 1) - 1;
    const from = range && clamp(range[0], 0, Math.max(0, last - FEWEST_SAMPLES_SHOWN));
    this.#zoom = range && [from, clamp(range[1], from + FEWEST_SAMPLES_SHOWN, last)];
    this.onWish();
  }

  /** Where nothing can run, the last plots stay, greyed out. */
  async show(run) {
    const unplotted = run.unplotted?.[this.asked];
    if (unplotted) refuse(unplotted);
    this.asked = null;
    byId("excuse").textContent = run.refusal ?? run.excuse ?? "";
    byId("lower").classList.toggle("stale", !run.plots);
    if (!run.plots) return;
    const { clientWidth, clientHeight } = byId("plots").parentElement;
    const drawn = JSON.stringify([run, this.#zoom, clientWidth, clientHeight]);
    if (drawn === this.#drawn) return;
    [this.#latest, this.#drawn] = [run, drawn];
    this.#showAlarms(run);
    const unpacked = (curve) => ({ ...curve, x: unpack(curve.x), y: unpack(curve.y) });
    const panels = run.plots.panels.map((panel) => ({
      ...panel,
      curves: panel.curves.map(unpacked),
      earlier: panel.earlier.map(unpacked),
    }));
    const marks = Object.fromEntries(
      Object.entries(run.plots.marks).map(([name, places]) => [name, unpack(places)]),
    );
    const hasEarlier = panels.some(({ earlier }) => earlier.length);
    const keys = markKeys({ ...marks, "earlier alarm": [] });
    if (hasEarlier || marks["earlier alarm"].length) keys.push(legendKey("before this edit", "#bcd4e9"));
    byId("marks").replaceChildren(...keys);
    byId("plots").hidden = !panels.length;
    if (!panels.length) return;
    const least = MARGIN.b + LEAST_PANEL_HEIGHT * panels.reduce((sum, panel) => sum + Plots.weight(panel), 0);
    const height = Math.max(least, clientHeight - 2);
    const range = this.#zoom ?? [0, Math.max(1, run.samples - 1)];
    await this.plots.draw({
      panels,
      marks,
      range,
      axis: { type: "linear", title: "sample" },
      settled: run.plots.settled,
      height,
    });
  }

  #showAlarms({ alarms: { count, rows }, earlierAlarms, notes }) {
    const change = [null, count].includes(earlierAlarms)
      ? ""
      : `, were ${earlierAlarms.toLocaleString("en")}`;
    byId("alarm-count").textContent = `${count.toLocaleString("en")}${change}`;
    const shown = JSON.stringify([rows, notes]);
    if (shown === this.#listed) return;
    this.#listed = shown;
    const line = ({ sample, alarm, details }) => {
      const onclick = () =>
        this.#zoomTo([-1, 1].map((side) => Number(sample) + side * SAMPLES_ROUND_AN_ALARM));
      return element(
        "button",
        { className: "alarm-row", onclick },
        element("b", {}, sample),
        ` ${alarm}`,
        element("span", { className: "hint" }, details),
      );
    };
    const rest =
      rows.length < count
        ? [element("p", { className: "alarm-row hint" }, "Zoom in to list the others.")]
        : [];
    byId("alarms").replaceChildren(
      ...notes.map((note) => element("p", { className: "note" }, ...prose(note))),
      ...rows.map(line),
      ...rest,
    );
  }
}

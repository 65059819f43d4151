// The diagram: the server draws it, and this marks its states and lets the user select in it.

const LEAST_SCALE = 0.7;
const LARGEST_FIT = 1.25;
const LONGEST_CLICK = 4;
const MANY_WIRES = 20;
const MORE = "…";

/** The entry that a box belongs to. An expression that feeds a key belongs to that key's block. */
const entryIdOf = (box) => box.dataset.path.split(".").slice(0, 2).join(".");

/** Follow the pointer until it is let go. `onEnd` is told whether it was a drag, or null if cancelled. */
function follow(start, onMove, onEnd) {
  const controller = new AbortController();
  const listen = (name, handler) =>
    addEventListener(name, handler, { signal: controller.signal, capture: true });
  const end = (event, outcome) => (controller.abort(), onEnd(event, outcome));
  let isDrag = false;
  listen("pointermove", (event) => {
    isDrag ||= Math.hypot(event.x - start.x, event.y - start.y) > LONGEST_CLICK;
    if (isDrag) onMove(event);
  });
  listen("pointerup", (event) => end(event, isDrag));
  listen("pointercancel", (event) => end(event, null));
  listen("keydown", (event) => event.key === "Escape" && (event.stopPropagation(), end(event, null)));
}

function middleOf(target) {
  const { x, y, width, height } = target.getBoundingClientRect();
  return { x: x + width / 2, y: y + height / 2 };
}

class Canvas {
  stamp = "";
  scale = null;

  constructor(root, { onSelect, onWire, onPort, onOpen }) {
    Object.assign(this, { root, svg: null, onSelect });
    root.onpointerdown = (event) => {
      const { target, shiftKey, ctrlKey, metaKey } = event;
      const box = target.closest(".box[data-entry]");
      if (event.button) return this.#pan(event);
      if (target === root && (event.offsetX > root.clientWidth || event.offsetY > root.clientHeight)) return;
      if (target.matches(".grip")) onPort(event, target.previousSibling);
      else if (target.matches(".route")) onWire(target.dataset.entry, target.dataset.key);
      else if (box) onSelect([box.dataset.entry], shiftKey || ctrlKey || metaKey);
      else this.#marquee(event);
    };
    root.ondblclick = ({ target }) => target.closest(".box[data-entry]") && onOpen();
    root.oncontextmenu = (event) => event.preventDefault();
    root.onwheel = (event) => {
      if (!event.ctrlKey) return;
      event.preventDefault();
      this.zoom(2 ** (-clamp(event.deltaY, -30, 30) / 120), event);
    };
    new ResizeObserver(() => this.resize()).observe(root);
  }

  boxes = (selector = "") => [...this.root.querySelectorAll(`.box[data-entry]${selector}`)];
  boxOf = (id) => this.boxes().find((box) => box.dataset.path === id);

  draw({ svg, routes, excuse, stamp }, entries) {
    const [hadFocus, isFirst] = [this.root.contains(document.activeElement), !this.svg];
    const { scrollLeft, scrollTop } = this.root;
    this.stamp = stamp;
    this.svg = svg ? new DOMParser().parseFromString(svg, "image/svg+xml").documentElement : null;
    const start =
      "Drag the data's columns and some blocks here from the palette below. Then pull wires from port to port.";
    this.root.replaceChildren(this.svg ?? element("p", { className: "hint" }, excuse || start));
    this.svg?.setAttribute("role", "group");
    const ids = new Set(entries.map(({ id }) => id));
    for (const box of this.root.querySelectorAll(".box")) {
      if (!ids.has(entryIdOf(box))) continue;
      box.dataset.entry = entryIdOf(box);
      if (!ids.has(box.dataset.path)) continue;
      Object.assign(box, { tabIndex: -1, role: "button", ariaLabel: box.dataset.path });
      for (const port of box.querySelectorAll(".port")) {
        const grip = port.cloneNode();
        grip.setAttribute("class", "grip");
        port.after(grip);
      }
    }
    for (const { dataset } of this.root.querySelectorAll(".net")) {
      const ports = [...(this.boxOf(dataset.source)?.querySelectorAll(".port.out") ?? [])];
      ports.find((port) => port.dataset.port === (dataset.port ?? ""))?.classList.add("wired");
    }
    for (const route of routes) this.#addRoute(route);
    this.resize();
    this.root.scrollTo(scrollLeft, scrollTop);
    if (isFirst) this.boxes(":is(.block, .graph)")[0]?.scrollIntoView({ block: "center", inline: "nearest" });
    if (hadFocus) this.root.focus();
  }

  /** A wire is too thin to click, so each one that feeds a key gets a wide, unseen twin. */
  #addRoute({ box, points }) {
    const distance = (port) => Math.abs(port.cy.baseVal.value - points.at(-1)[1]);
    const ports = [...(this.boxOf(box)?.querySelectorAll(":is(.block, .graph) > .port.in") ?? [])];
    const [port] = ports.sort((one, other) => distance(one) - distance(other));
    if (!port) return;
    port.classList.add("wired");
    const line = document.createElementNS(this.svg.namespaceURI, "polyline");
    line.setAttribute("class", "route");
    line.setAttribute("points", points.join(" "));
    Object.assign(line.dataset, { entry: box, key: port.dataset.port });
    this.svg.querySelector(".box").before(line);
  }

  /** Unless the user has chosen a scale, the whole of it if that can still be read. */
  resize() {
    if (!this.svg) return;
    const { width, height } = this.svg.viewBox.baseVal;
    const fitting = Math.min(
      (this.root.offsetWidth - 16) / width,
      (this.root.offsetHeight - 16) / height,
      LARGEST_FIT,
    );
    this.shownScale = this.scale === "fit" ? fitting : (this.scale ?? Math.max(fitting, LEAST_SCALE));
    this.svg.setAttribute("width", Math.floor(width * this.shownScale));
    this.svg.setAttribute("height", Math.floor(height * this.shownScale));
  }

  /** What lies at the point stays there. */
  zoom(factor, { x, y } = middleOf(this.root)) {
    if (!this.svg) return;
    const before = this.svg.getBoundingClientRect();
    this.scale = factor === "fit" ? factor : clamp(this.shownScale * factor, 0.1, 3);
    this.resize();
    const after = this.svg.getBoundingClientRect();
    const growth = after.width / before.width;
    this.root.scrollBy(after.x + (x - before.x) * growth - x, after.y + (y - before.y) * growth - y);
  }

  #pan(start) {
    const { scrollLeft, scrollTop } = this.root;
    follow(
      start,
      ({ x, y }) => this.root.scrollTo(scrollLeft + start.x - x, scrollTop + start.y - y),
      () => {},
    );
  }

  showStates(entries, problems) {
    for (const { id, keys, isLeftOut } of entries) {
      const box = this.boxOf(id);
      if (!box) continue;
      const own = problems.filter(({ path }) => path.slice(0, 2).join(".") === id);
      box.classList.toggle("wrong", own.length > 0);
      box.classList.toggle("waiting", isLeftOut);
      const tip = box.querySelector("title");
      tip.dataset.own ??= tip.textContent;
      const waits = isLeftOut && !own.length ? ["It does not run until what it reads does."] : [];
      tip.textContent = [tip.dataset.own, ...waits, ...own.map(({ message }) => message)].join("\n");
      for (const port of box.querySelectorAll(".port.in")) {
        const key = keys.find(({ name }) => name === port.dataset.port);
        port.classList.toggle("missing", Boolean(key?.is_required && !key.value && !port.matches(".wired")));
      }
    }
  }

  /** Where there are many wires, those that feed the selection are lit. */
  showChosen(ids, wire) {
    const isCrowded = this.root.querySelectorAll(".route").length > MANY_WIRES;
    for (const box of this.boxes()) box.classList.toggle("chosen", !wire && ids.includes(box.dataset.path));
    for (const route of this.root.querySelectorAll(".route")) {
      route.classList.toggle("chosen", route.dataset.entry === ids[0] && route.dataset.key === wire);
      route.classList.toggle("lit", isCrowded && !wire && ids.includes(route.dataset.entry));
    }
  }

  reveal(id) {
    this.boxOf(id)?.scrollIntoView({ block: "nearest", inline: "nearest" });
  }

  /** The entry that lies next to one in a direction. Right and left pass through all of them. */
  neighbour(id, key) {
    const [main, other] = ["ArrowUp", "ArrowDown"].includes(key) ? "yx" : "xy";
    const places = this.boxes("[role]").map((box) => ({
      id: box.dataset.path,
      ...middleOf(box.querySelector("rect")),
    }));
    const here = places.find((place) => place.id === id);
    const rank = (place) => (main === "x" ? 0 : Math.round(Math.abs(place.x - (here?.x ?? 0)) / 20));
    const order = places
      .filter((place) => !here || !rank(place))
      .sort((a, b) => Math.round((a[main] - b[main]) / 20) || a[other] - b[other]);
    const step = ["ArrowRight", "ArrowDown"].includes(key) ? 1 : -1;
    return order[here ? clamp(order.indexOf(here) + step, 0, order.length - 1) : 0]?.id;
  }

  #marquee(start) {
    const band = byId("marquee");
    const onMove = ({ x, y }) => {
      const sides = {
        left: Math.min(x, start.x),
        top: Math.min(y, start.y),
        width: Math.abs(x - start.x),
        height: Math.abs(y - start.y),
      };
      for (const [name, pixels] of Object.entries(sides)) band.style[name] = `${pixels}px`;
      band.hidden = false;
    };
    follow(start, onMove, (_, isDrag) => {
      const inside = this.boxes("[role]").filter((box) => isDrag && !isOutside(middleOf(box), band));
      band.hidden = true;
      this.onSelect(
        inside.map((box) => box.dataset.path),
        start.shiftKey,
      );
    });
  }
}

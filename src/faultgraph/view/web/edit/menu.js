// Small questions at a place on the screen. Escape, or a click elsewhere, answers null.

/** Put a fixed element at a point, but inside the window. */
function placeAt(box, { x, y }) {
  box.style.left = `${clamp(x, 4, innerWidth - box.offsetWidth - 4)}px`;
  box.style.top = `${clamp(y, 4, innerHeight - box.offsetHeight - 4)}px`;
}

/** Text in which backticks mark code. */
const prose = (text) =>
  text.split("`").map((piece, index) => (index % 2 ? element("code", {}, piece) : piece));

function pointBeside(target) {
  const { right, top } = target.getBoundingClientRect();
  return { x: right + 4, y: top };
}

function popUp(point, title, fill) {
  return new Promise((resolve) => {
    const dialog = element("dialog", { className: "menu", ariaLabel: title }, element("h3", {}, title));
    const finish = (value) => (dialog.close(), dialog.remove(), resolve(value));
    fill(dialog, finish);
    dialog.oncancel = (event) => (event.preventDefault(), finish(null));
    dialog.onpointerdown = (event) => event.target === dialog && isOutside(event, dialog) && finish(null);
    dialog.addEventListener("keydown", (event) => event.stopPropagation());
    document.body.append(dialog);
    dialog.showModal();
    placeAt(dialog, point);
  });
}

function isOutside({ x, y }, target) {
  const { left, right, top, bottom } = target.getBoundingClientRect();
  return x < left || x > right || y < top || y > bottom;
}

/** One of some items, `{ label, hint, value }`. `onShown` gets their buttons. A letter jumps. */
function pick(point, title, items, onShown = () => {}) {
  return popUp(point, title, (dialog, finish) => {
    const buttons = items.map(({ label, hint = "", value }) => {
      const parts = [element("b", {}, label), element("span", { className: "hint" }, ...prose(hint))];
      const button = element("button", { title: hint, onclick: () => finish(value) }, ...parts);
      return Object.assign(button, { onpointermove: () => button.focus() });
    });
    dialog.append(...buttons);
    dialog.onkeydown = (event) => {
      const at = buttons.indexOf(document.activeElement);
      const after = [...buttons.slice(at + 1), ...buttons.slice(0, at + 1)];
      const starts = (button) =>
        event.key.length === 1 && button.textContent.toLowerCase().startsWith(event.key);
      const next = { ArrowDown: after[0], ArrowUp: buttons.at(at - 1) }[event.key] ?? after.find(starts);
      if (next) event.preventDefault();
      next?.focus();
    };
    onShown(buttons);
  });
}

function askName(point, title, value, verb) {
  return popUp(point, title, (dialog, finish) => {
    const input = element("input", {
      value,
      spellcheck: false,
      ariaLabel: title,
      onfocus: () => input.select(),
    });
    const accept = (event) => (event.preventDefault(), finish(input.value.trim()));
    input.onkeydown = (event) => event.key === "Enter" && accept(event);
    dialog.append(input, element("button", { onclick: accept }, element("b", {}, verb)));
  });
}

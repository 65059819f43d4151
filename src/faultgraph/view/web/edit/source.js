// The file's text in CodeMirror. It is the truth, and its history is the page's undo and redo.

const CM = CodeMirror;

/** Gives a class to some lines, until it is told of others. */
function lineMarker(className) {
  const set = CM.StateEffect.define();
  const line = CM.Decoration.line({ class: className });
  const field = CM.StateField.define({
    create: () => CM.Decoration.none,
    update(marks, { effects, docChanged, state }) {
      const numbers = effects.find((effect) => effect.is(set))?.value;
      if (!numbers) return docChanged ? CM.Decoration.none : marks;
      return CM.Decoration.set(
        [...numbers].map((number) => line.range(state.doc.line(number).from)),
        true,
      );
    },
    provide: (self) => CM.EditorView.decorations.from(self),
  });
  return { set, field };
}

const COLOURING = CM.HighlightStyle.define([
  { tag: CM.tags.propertyName, color: "#0b5cad" },
  { tag: CM.tags.comment, color: "#6b7785", fontStyle: "italic" },
  { tag: CM.tags.string, color: "#1d7a3d" },
  { tag: [CM.tags.separator, CM.tags.brace, CM.tags.squareBracket], color: "#7b8794" },
]);

class Source {
  #chosen = lineMarker("chosen");
  #changed = lineMarker("changed");

  constructor(root, { onChange, onCursor, complete }) {
    const listen = ({ docChanged, selectionSet, transactions, state }) => {
      const isOurs = transactions.some((each) => each.isUserEvent("diagram"));
      if (docChanged && !isOurs)
        onChange(transactions.some((each) => each.isUserEvent("undo") || each.isUserEvent("redo")));
      else if (selectionSet && !isOurs) onCursor(state.selection.main.head);
    };
    const keys = [
      { key: "Tab", run: CM.acceptCompletion },
      ...CM.historyKeymap,
      ...CM.searchKeymap,
      ...CM.lintKeymap,
    ];
    this.extensions = [
      // A carriage return stays a character, so that a file comes back with the bytes that it had.
      CM.EditorState.lineSeparator.of("\n"),
      CM.EditorView.clipboardInputFilter.of((text) => text.replace(/\r\n?/g, "\n")),
      CM.EditorView.contentAttributes.of({ "aria-label": "The graph as YAML" }),
      CM.EditorView.lineWrapping,
      CM.EditorView.updateListener.of(listen),
      CM.history({ minDepth: 1000 }),
      CM.keymap.of([...keys, ...CM.defaultKeymap]),
      CM.autocompletion({ override: [complete], icons: false }),
      CM.placeholder("The file is written here as you build. You may type too."),
      ...[
        CM.yaml(),
        CM.syntaxHighlighting(COLOURING),
        CM.bracketMatching(),
        CM.lineNumbers(),
        CM.lintGutter(),
      ],
      ...[this.#chosen.field, this.#changed.field],
    ];
    this.view = new CM.EditorView({ parent: root });
    this.open("");
  }

  get text() {
    return this.view.state.doc.toString();
  }

  /** Start from a text, with nothing to undo. */
  open(doc) {
    this.view.setState(CM.EditorState.create({ doc, extensions: this.extensions }));
  }

  /** One step of the history. The lines that are new are marked. */
  replace(text) {
    const old = this.text;
    if (text === old) return;
    let [from, tail] = [0, 0];
    const most = Math.min(old.length, text.length);
    while (from < most && old[from] === text[from]) from++;
    while (tail < most - from && old.at(-1 - tail) === text.at(-1 - tail)) tail++;
    const known = new Set(old.split("\n"));
    const fresh = text.split("\n").flatMap((line, index) => (known.has(line) ? [] : [index + 1]));
    this.view.dispatch({
      changes: { from, to: old.length - tail, insert: text.slice(from, text.length - tail) },
      effects: [this.#changed.set.of(fresh), CM.EditorView.scrollIntoView(from, { yMargin: 30 })],
      annotations: CM.isolateHistory.of("full"),
      userEvent: "diagram",
    });
  }

  undo = () => CM.undo(this.view);
  redo = () => CM.redo(this.view);
  canUndo = () => CM.undoDepth(this.view.state) > 0;
  canRedo = () => CM.redoDepth(this.view.state) > 0;

  showProblems(problems) {
    const found = problems.map(({ message, span: [from, to] }) => ({ from, to, message, severity: "error" }));
    this.view.dispatch(CM.setDiagnostics(this.view.state, found));
  }

  /** Tint the lines of some spans, and unless the user is typing bring the first into view. */
  showChosen(spans) {
    const { doc } = this.view.state;
    const numbers = new Set();
    for (const [from, to] of spans.filter(([, to]) => to <= doc.length)) {
      for (let number = doc.lineAt(from).number; number <= doc.lineAt(to).number; number++)
        numbers.add(number);
    }
    const reveal =
      numbers.size && !this.view.hasFocus
        ? [CM.EditorView.scrollIntoView(Math.min(spans[0][0], doc.length), { yMargin: 30 })]
        : [];
    this.view.dispatch({ effects: [this.#chosen.set.of(numbers), ...reveal] });
  }

  goTo(place) {
    const anchor = Math.min(place ?? this.view.state.selection.main.head, this.view.state.doc.length);
    this.view.dispatch({ selection: { anchor }, scrollIntoView: true, userEvent: "diagram" });
    this.view.focus();
  }
}

// What may be typed at the cursor. It reads the lines above, as the text is seldom valid just then.

/** The section, the text of the entry so far, and whether a key or a value is being typed. */
function placeInText(before) {
  const lines = before.split("\n");
  const line = lines.at(-1);
  const top = lines.findLastIndex((each) => /^\w/.test(each));
  if (/^\w*$/.test(line)) return { section: "", isKey: true };
  const section = lines[top]?.match(/^\w+/)[0];
  const body = lines
    .slice(top + 1)
    .filter((each, index, all) => /^\s+[^\s#]/.test(each) || index === all.length - 1);
  const depth = (each) => each.match(/^ */)[0].length;
  const entry = body.slice(body.findLastIndex((each) => depth(each) <= depth(body[0]))).join("\n");
  const bare = entry.replace(/"[^"]*"|\[[^\]]*\]|\([^)]*\)/g, "");
  const isInBraces = /\{[^}"[(]*$/.test(bare);
  const isKey = isInBraces ? /[{,]\s*\w*$/.test(bare) : /^\s*\w*$/.test(line);
  const isName = isKey && !isInBraces && !entry.includes("\n");
  return { section, entry, isKey, isName, key: [...bare.matchAll(/(\w+):(?=\s)/g)].at(-1)?.[1] };
}

function completions(context, entries) {
  const word = context.matchBefore(/[\w.]*/);
  const before = context.state.sliceDoc(0, context.pos);
  if (
    (!word.text && !context.explicit) ||
    /^\d/.test(word.text) ||
    /(^|\s)#.*$/.test(before.split("\n").at(-1))
  )
    return null;
  const options = optionsAt(placeInText(before), entries, word.text);
  return { from: word.from, options };
}

function optionsAt({ section, entry = "", isKey, isName, key }, entries, word) {
  const asKeys = (docs) =>
    docs
      .filter(([name]) => !new RegExp(`[\\s{]${name}:`).test(entry))
      .map(([label, info]) => ({ label, info, apply: `${label}: ` }));
  const type = pageData.types.find(({ name }) => name === entry.match(/\btype:\s*(\w+)/)?.[1]);
  const known = entries.find(({ id }) => id === `${section}.${entry.match(/\w+/)?.[0]}`);
  const keys = (known?.type && (!type || known.type === type.name) ? known.keys : type?.keys) ?? [];
  if (isName || ["description", "inputs"].includes(section) || key === "doc") return [];
  if (isKey && section !== "blocks") return asKeys(Object.entries(pageData.keys[section] ?? {}));
  if (isKey)
    return asKeys([
      ["type", "A block, or a graph to use as one."],
      ...keys.map(({ name, doc }) => [name, doc]),
    ]);
  if (key === "type")
    return pageData.types.map(({ name, shelf, summary }) => ({ label: name, detail: shelf, info: summary }));
  const choices = (known?.keys.find(({ name }) => name === key)?.choices ?? []).map((label) => ({
    label,
    boost: 2,
  }));
  const signals = entries.flatMap(({ name, type, section, outputs }) => [
    ...(outputs.length ? [{ label: name, detail: type || section, boost: 1 }] : []),
    ...(type && word.includes(".")
      ? outputs.map(({ signal, size, doc }) => ({ label: signal, detail: size, info: doc }))
      : []),
  ]);
  const functions = pageData.functions.map((label) => ({ label, detail: "()", apply: `${label}(` }));
  return [...choices, ...signals, ...functions, ...pageData.words.map((label) => ({ label }))];
}

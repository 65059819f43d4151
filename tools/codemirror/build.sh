#!/usr/bin/env bash
# Rebuilds the copy of CodeMirror that `faultgraph edit` serves. Only this needs Node.
set -euo pipefail
here=$(cd "$(dirname "$0")" && pwd)
vendor=$here/../../src/faultgraph/view/web/vendor
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
cd "$scratch"
cp "$here/entry.js" .

npm install --silent --prefix . --no-package-lock --ignore-scripts esbuild@0.28 @lezer/highlight@1 \
  @codemirror/{autocomplete,commands,lang-yaml,language,lint,search,state,view}@6
node_modules/.bin/esbuild entry.js --bundle --minify --global-name=CodeMirror --metafile=meta.json \
  --banner:js='/* CodeMirror, under the MIT licence: see codemirror.LICENSE. Built by tools/codemirror/build.sh. */' \
  --outfile="$vendor/codemirror.js"

# The version and the licence of each package in the bundle.
grep -oE 'node_modules/(@[^/]+/)?[^/]+' meta.json | sort -u | while read -r package; do
  node -p "const { name, version } = require('./$package/package.json'); '== ' + name + ' ' + version"
  cat "$package"/LICENSE*
  echo
done >"$vendor/codemirror.LICENSE"

"""HTML pages that hold all they need: their scripts, styles and data. They load nothing."""

import base64
import hashlib
import json
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from html import escape
from importlib import resources
from pathlib import Path
from string import Template
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from faultgraph.core.block import Array
from faultgraph.core.errors import import_extra
from faultgraph.engine import telling
from faultgraph.engine.alarms import Alarm
from faultgraph.view.panels import Panel


def page(
    name: str,
    title: str,
    scripts: Sequence[str],
    data: Any,
    parts: Mapping[str, str],
    style: str | None = None,
) -> str:
    """The template `web/NAME.html`. The `parts` are markup; the title and the data are not."""
    sources = [plotly_source(), "\n".join(asset(f"{script}.js") for script in scripts)]
    # Only these two scripts may run, so even a lapse in escaping could run nothing.
    hashes = " ".join(f"'sha256-{_digest(source)}'" for source in sources)
    policy = (
        f"default-src 'none'; script-src {hashes}; style-src 'unsafe-inline'; img-src data:; "
        "connect-src 'self'; base-uri 'none'; form-action 'none'"
    )
    text = json.dumps(data, allow_nan=False).replace("<", "\\u003c")
    return Template(asset("page.html")).substitute(
        title=escape(title),
        policy=policy,
        style=asset("page.css") + asset(f"{style or name}.css"),
        body=Template(asset(f"{name}.html")).substitute(parts, title=escape(title)),
        data=text,
        scripts="\n".join(f"<script>{source}</script>" for source in sources),
    )


def asset(name: str) -> str:
    return (resources.files("faultgraph.view") / "web" / name).read_text(encoding="utf-8")


def plotly_source() -> str:
    file = resources.files(import_extra("plotly", "view")) / "package_data" / "plotly.min.js"
    # Inside a page, either of these would end the script or hide its end.
    return re.sub(r"<(?=/script|!--)", r"\\x3c", file.read_text(encoding="utf-8"), flags=re.I)


def _digest(source: str) -> str:
    return base64.b64encode(hashlib.sha256(source.encode()).digest()).decode()


def packed(values: ArrayLike, kind: str = "f8") -> dict[str, str]:
    """An array as `unpack` in dom.js takes it. Unlike a JSON list, it keeps NaN."""
    raw = np.ascontiguousarray(values, dtype=f"<{kind}").tobytes()
    return {"kind": kind, "bytes": base64.b64encode(raw).decode()}


def described(
    panel: Panel, points: Iterable[Mapping[str, Any]], places: Array | None = None
) -> dict[str, Any]:
    """A panel as plots.js takes it, with the points of each curve. Rows lie at `places`."""
    image = panel.image and {
        "x": packed(panel.image.rows if places is None else places[panel.image.rows]),
        "y": packed(panel.image.frequencies),
        "z": packed(panel.image.decibels, "f4"),
        "limits": panel.image.limits,
    }
    curves = [
        {"label": curve.label, "colour": curve.colour, "style": curve.style, **more}
        for curve, more in zip(panel.curves, points, strict=True)
    ]
    title, role = panel.subject.signal, panel.subject.role
    return {
        "title": title,
        "signal": panel.whole or title,
        "role": role,
        "note": panel.note,
        "floor": panel.floor,
        "curves": curves,
        "image": image,
    }


def tag(name: str, text: object) -> str:
    return f"<{name}>{escape(str(text))}</{name}>"


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    head = "".join(tag("th", cell) for cell in header)
    body = "\n".join(f"<tr>{''.join(tag('td', cell) for cell in row)}</tr>" for row in rows)
    return f"<table><thead><tr>{head}</tr></thead><tbody>\n{body}</tbody></table>"


def alarm_table(alarms: Sequence[Alarm]) -> str:
    rows = [telling.cells(alarm) for alarm in alarms]
    header = [name for name in rows[0] if any(row[name] for row in rows)]
    return table(header, ([row[name] for name in header] for row in rows))


def image(plot: Callable[[Path], Any], alt: str) -> str:
    """What a function draws into a file, as an element that holds the picture itself."""
    with TemporaryDirectory() as folder:
        inches = plot(file := Path(folder) / "picture.png").get_figwidth()
        source = f"data:image/png;base64,{base64.b64encode(file.read_bytes()).decode()}"
    return f'<img src="{source}" width="{min(1000, round(100 * inches))}" alt="{alt}">'

import sys
from itertools import combinations, pairwise
from xml.etree import ElementTree

import pygraphviz
import pytest
from matplotlib.image import imread

import faultgraph as fg
from faultgraph.core.errors import UsageError
from faultgraph.graph.read.catalogue import shipped
from faultgraph.view.diagram import Diagram, layout
from faultgraph.view.diagram.marks import Font, Line, Rectangle, Text
from faultgraph.view.diagram.wrapping import wrap

SVG = "{http://www.w3.org/2000/svg}"
SUPERSCRIPT = 9


def texts(svg):
    return [each.text for each in ElementTree.fromstring(svg).iter(f"{SVG}text") if each.text]


def outline(part):
    front = [mark for mark in part.marks if isinstance(mark, Rectangle)][-1]
    return *front.at, front.at[0] + front.width, front.at[1] + front.height


def extent(text):
    width, (x, y) = text.font.width(text.text), text.at
    left = x - width * {"start": 0, "middle": 0.5, "end": 1}[text.anchor]
    return left, y - 0.7 * text.font.size, left + width, y


def overlap(a, b):
    return a[0] + 1 < b[2] and b[0] + 1 < a[2] and a[1] + 1 < b[3] and b[1] + 1 < a[3]


def contains(a, b):
    return a[0] <= b[0] and a[1] <= b[1] and a[2] >= b[2] and a[3] >= b[3]


@pytest.mark.parametrize(
    ("name", "expand"), [*((name, False) for name in shipped()), ("mt_rls_mswd", True)]
)
def test_each_shipped_graph_is_legible_on_a_laptop(name, expand, monkeypatch):
    # Every attempt must be sound, not only the best.
    monkeypatch.setattr(layout, "MOST_ATTEMPTS", 2)
    diagram = fg.load(name).draw(expand=expand)
    drawing = diagram.drawing
    sizes = [m.font.size for p in drawing.parts for m in p.marks if isinstance(m, Text)]
    scale = min(1366 / drawing.width, 768 / drawing.height)
    assert expand or scale * min(size for size in sizes if size != SUPERSCRIPT) >= 9
    shown = {each.path for box in drawing.sketch.boxes for each in box.members or [box]}
    assert shown >= {box.path for box in diagram.sketch.boxes if box.title}
    boxes = {outline(part): part for part in drawing.parts if part.role.startswith("box")}
    assert not any(overlap(a, b) for a, b in combinations(boxes, 2))
    for box, part in boxes.items():
        assert contains((0, 0, drawing.width, drawing.height), box)
        words = [extent(mark) for mark in part.marks if isinstance(mark, Text)]
        assert all(contains(box, word) for word in words), part.path
        assert not any(overlap(a, b) for a, b in combinations(words, 2)), part.path
    solid = [box for box, part in boxes.items() if part.role != "box delay"]
    for line in [m for part in drawing.parts for m in part.marks if isinstance(m, Line)]:
        for a, b in pairwise(line.points):
            assert a[0] == b[0] or a[1] == b[1]
            assert not any(overlap((*min(a, b), *max(a, b)), box) for box in solid)
    routed = {(net, box) for net, box, _ in drawing.routes}
    assert routed >= {(wire.net, wire.box) for wire in drawing.sketch.wires}
    for net, _, ((x, y), *_) in drawing.routes:
        sources = [box for box, part in boxes.items() if part.path == net.box.path]
        assert any(
            left <= x <= right + 6 and top < y < bottom for left, top, right, bottom in sources
        )


def test_wires_follow_the_file_and_feedback_returns_through_a_delay(chain):
    diagram = chain.draw()
    blocks = [wire for wire in diagram.sketch.wires if wire.box.kind == "block"]
    assert {(w.net.box.path, w.net.size, w.box.path, w.port, w.is_return) for w in blocks} == {
        ("y", "", "regressor", "y", False),
        ("u", "", "regressor", "u", False),
        ("regressor", "3", "estimator", "phi", False),
        ("target", "", "estimator", "y", False),
        ("previous(jump)", "", "estimator", "boost", True),
        ("estimator", "", "detector", "x", False),
        ("detector", "", "jump", "when", False),
    }
    lefts = {p.path: outline(p)[0] for p in diagram.drawing.parts if p.role.startswith("box")}
    order = [lefts[name] for name in ("y", "regressor", "estimator", "detector", "jump", "change")]
    assert order == sorted(order)
    assert {"z", "−1", "threshold = 3.0"} <= set(texts(diagram.svg))


def long_chain(paragraphs):
    """Each paragraph is a smoother and then three expressions."""
    lines, last = ["inputs: [x]", "blocks:"], "x"
    for i in range(paragraphs):
        lines += [f"  s{i}: {{type: smoother, x: 2 * {last}}}", f"  a{i}: s{i} + 1"]
        lines += [f"  b{i}: a{i} * 2", f"  c{i}: b{i} - previous(a{i})", ""]
        last = f"c{i}"
    return "\n".join([*lines, f"outputs: {{y: {last}}}"])


def test_only_a_large_graph_is_folded_and_expressions_go_first(build):
    def folds(graph, **options):
        boxes = graph.draw(**options).drawing.sketch.boxes
        return [[each.title for each in box.members if each.title] for box in boxes if box.members]

    assert folds(build(long_chain(1))) == []
    graph = build(long_chain(4))
    assert 1 <= len(folds(graph)) < 4
    assert all(fold in [[f"{x}{i}" for x in "abc"] for i in range(4)] for fold in folds(graph))
    assert "x: 2 * c0" in texts(graph.draw().svg)
    assert "b0 = a0 * 2" in graph.draw().svg
    assert folds(graph, expand=True) == []
    assert "fold" not in Diagram(graph, is_live=True).svg


@pytest.mark.parametrize("name", ["plant_monitor", "ar_changes"])
def test_folding_loses_and_invents_no_connection(name, monkeypatch):
    monkeypatch.setattr(layout, "MOST_ATTEMPTS", 2)
    diagram = fg.load(name).draw()
    folded = diagram.drawing.sketch
    hosts = {(m.kind, m.path): box for box in folded.boxes for m in box.members or [box]}

    def host(box):
        """The expression on a key has gone into its block."""
        return hosts.get((box.kind, box.path)) or hosts["block", box.path.partition(".")[0]]

    def links(sketch, place):
        ends = [(sketch.returning.get(w.net.box, w.net).box, w.box) for w in sketch.wires]
        return {(place(a), place(b)) for a, b in ends if place(a) is not place(b)}

    assert len(folded.boxes) < len(diagram.sketch.boxes)
    assert links(folded, lambda box: box) == links(diagram.sketch, host)


def test_a_live_diagram_marks_each_port_and_can_show_those_without_a_wire(chain):
    def ports(**options):
        root = ElementTree.fromstring(Diagram(chain, is_live=True, **options).svg)
        box = root.find(f"{SVG}g[@class='box block'][@data-path='estimator']")
        return {(each.get("class"), each.get("data-port")) for each in box.iter(f"{SVG}circle")}

    assert {("port in", "phi"), ("port in", "boost"), ("port out", "error")} <= ports()
    assert ("port out", "gain") in ports(all_ports=True) - ports()


def test_a_bank_is_a_stack_and_a_nested_graph_opens():
    graph = fg.load("mt_rls_mswd", orders=[1, 2])
    closed, opened = (set(texts(graph.draw(expand=each).svg)) for each in (False, "detector"))
    assert {"×2", "2×4"} <= closed
    assert "prediction" in opened - closed
    with pytest.raises(UsageError, match="Did you mean 'detector'"):
        graph.draw(expand="detecter")


def test_sizes_of_open_width_are_formulas(build):
    graph = build("""
        inputs: {x: vector}
        blocks: {lags: {type: arx_regressor, y: "x[0]", u: x, na: 1, nb: 2}}
        outputs: {phi: lags}
    """)
    assert {"n", "2n+1"} <= set(texts(graph.draw().svg))


def test_a_constant_condition_is_not_shown_as_false(build):
    text = "inputs: [y]\nparams: {k: 0}\nblocks: {s: {type: smoother, x: y, enable: k == 0}}"
    assert "enable: k == 0" in texts(build(text).draw().svg)


def test_an_expression_breaks_at_its_outer_joints():
    text = "(1 + healthy.autocorrelation) / (1 - healthy.autocorrelation)"
    assert wrap(text, Font(11.5)) == [text[:29], text[30:]]
    assert wrap(str(list(range(200))), Font(10), 3)[-1].endswith("…")


def test_users_text_stays_text(hostile, tmp_path):
    block = {"type": "smoother", "x": "y"}
    content = {"description": hostile + "\x01", "inputs": ["y"], "blocks": {"größe": block}}
    file = tmp_path / "a'&;<b>.yaml"
    fg.load(content).save(file)
    outer = fg.load(
        {
            "description": hostile,
            "inputs": ["y"],
            "blocks": {"inner": {"type": str(file), "y": "y"}},
        }
    )
    for expand in (False, True):
        root = ElementTree.fromstring(outer.draw(expand=expand).svg)
        kinds = {each.tag.removeprefix(SVG) for each in root.iter()}
        assert kinds <= {"svg", "desc", "g", "title", "rect", "text", "polyline", "polygon"}
        assert root.find(f"{SVG}desc").text == hostile
        assert file.stem in "".join(root.itertext())
        drawn = pygraphviz.AGraph(string=outer.draw(expand=expand).dot).draw(None, "svg", "dot")
        assert any(file.stem in text for text in texts(drawn))


def test_the_command_writes_each_format(cli, chain, tmp_path):
    for suffix in ("svg", "png", "pdf", "dot"):
        assert cli("draw", chain.document.file, "-o", tmp_path / f"a.{suffix}").status == 0
    assert "estimator" in texts((tmp_path / "a.svg").read_text(encoding="utf-8"))
    assert imread(tmp_path / "a.png").std() > 0.05
    assert (tmp_path / "a.pdf").read_bytes().startswith(b"%PDF")
    assert len(pygraphviz.AGraph(str(tmp_path / "a.dot")).edges()) == 13
    assert "na = 5" in texts(cli("draw", chain.document.file, "--set", "na=5").out)


@pytest.mark.parametrize(("name", "words"), [("a.gif", "must end in"), ("no/a.svg", "no folder")])
def test_a_bad_destination_is_refused(cli, tmp_path, name, words):
    finished = cli("draw", "rls_cusum", "-o", tmp_path / name)
    assert finished.status == 2
    assert words in finished.err


def test_a_notebook_shows_the_diagram_if_it_can(chain, monkeypatch):
    assert chain._repr_svg_() == chain.draw().svg
    monkeypatch.setitem(sys.modules, "pygraphviz", None)
    assert chain._repr_svg_() is None
    with pytest.raises(UsageError, match=r"pip install .*\[draw\]"):
        chain.draw().svg  # noqa: B018

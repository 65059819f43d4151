"""The editor in a real browser. Name a folder in FAULTGRAPH_SCREENSHOTS to see each step."""

import json
import os
import random
from contextlib import ExitStack
from pathlib import Path

import pytest

from faultgraph.graph.edit.entries import add, delete, rename
from faultgraph.graph.edit.mentions import declared
from faultgraph.graph.read.catalogue import shipped
from faultgraph.view.live.server import listen, serving

BUILT = """\
inputs: [u, y]
blocks:
  regressor: {type: arx_regressor, y: y, u: u, delay: 0}
  estimator: {type: rls, phi: regressor.phi, y: y, boost: previous(covariance_reset.boost)}
  detector: {type: cusum, x: estimator.error, drift: 0.2, threshold: 2}
  covariance_reset: {type: covariance_reset, when: detector.alarm}
outputs:
  theta: estimator.theta
alarms:
  change: {when: detector.alarm, onset: detector.onset}
"""


class User:
    """Each of its moves waits until the page has nothing left to do."""

    def __init__(self, page):
        self.page, self.steps = page, 0

    def settle(self):
        self.page.wait_for_function("() => !server.tasks && !typing", polling=10)

    def look(self, name):
        self.steps += 1
        if folder := os.environ.get("FAULTGRAPH_SCREENSHOTS"):
            self.page.screenshot(path=Path(folder) / f"{self.steps:02}-{name}.png")

    def click(self, selector, times=1, **options):
        for _ in range(times):
            self.page.click(selector, **options)
        self.settle()

    def press(self, *keys):
        for key in keys:
            self.page.keyboard.press(key)
            self.settle()

    def type(self, text, *keys):
        self.page.keyboard.type(text)
        self.press(*keys)
        self.settle()

    def pick(self, label):
        self.click(f".menu button:has(b:text-is('{label}'))")

    def move_to(self, selector):
        box = self.page.locator(selector).bounding_box()
        self.page.mouse.move(box["x"] + box["width"] / 2, box["y"] + box["height"] / 2, steps=2)

    def pull(self, source, target):
        self.move_to(source)
        self.page.mouse.down()
        self.move_to(target)
        self.settle()

    def drop(self):
        self.page.mouse.up()
        self.settle()

    def wire(self, source, target):
        self.pull(source, target)
        self.drop()

    @property
    def text(self):
        return self.page.evaluate("source.text")

    @property
    def alarms(self):
        return [int(text) for text in self.page.locator(".alarm-row b").all_inner_texts()]


def box(name):
    return f'.box[data-path="{name if "." in name else f"blocks.{name}"}"]'


def out(name, port=""):
    return f'{box(name)} .port.out[data-port="{port}"]'


def into(name, key):
    return f'{box(name)} .port.in[data-port="{key}"]'


@pytest.fixture
def servers():
    with ExitStack() as stack:
        yield stack


@pytest.fixture
def edit(servers, visit, session_of):
    def open_editor(path):
        listener = servers.enter_context(listen())
        user = User(visit(servers.enter_context(serving(session_of(path), listener))))
        user.settle()
        return user

    return open_editor


def test_a_closed_chain_is_built_from_nothing_by_pointer_alone(edit, tmp_path, cli):
    user = edit(tmp_path / "mine.yaml")
    page = user.page
    user.look("empty")
    for name in ("u", "y", "arx_regressor"):
        page.drag_and_drop(f'.item[data-name="{name}"]', "#diagram")
        user.settle()
    user.wire(out("inputs.y"), into("regressor", "y"))
    user.wire(out("inputs.u"), into("regressor", "u"))
    user.click("[aria-label='Lower delay']")
    user.look("regressor")

    user.click('.item[data-name="rls"]')
    assert "gain  = P phi" in page.inner_text("#form")
    user.look("manual")
    user.click("#form .main")
    assert page.locator(f"{box('estimator')} .missing").count() == 2
    assert page.inner_text(".heading >> nth=-1").startswith("regressor")
    user.look("half-built")

    user.pull(out("regressor", "phi"), into("estimator", "y"))
    assert "expected a scalar, but 'regressor.phi' is a vector of 4" in page.inner_text("#tip")
    assert page.is_visible(f"{into('estimator', 'y')}.misfit")
    assert page.is_visible(f"{into('estimator', 'phi')}.fits")
    user.look("misfit")
    user.move_to(into("estimator", "phi"))
    user.drop()
    user.wire(into("estimator", "y"), out("inputs.y"))
    user.click(f"{out('estimator', 'theta')} + .grip")
    user.look("output-menu")
    user.pick("Make it an output")

    user.click("[aria-label='Add cusum']")
    user.wire(out("estimator", "error"), into("detector", "x"))
    user.click("[aria-label='Lower drift']", times=3)
    user.click("[aria-label='Lower threshold']", times=3)
    user.click(f"{out('detector', 'alarm')} + .grip")
    user.pick("Make it an alarm")
    open_loop = user.alarms
    user.look("detector")

    user.click("[aria-label='Add covariance_reset']")
    user.wire(out("detector", "alarm"), into("covariance_reset", "when"))
    user.wire(out("covariance_reset", "boost"), f"{box('estimator')} rect")
    user.look("which-key")
    user.pick("boost")
    user.look("loop")
    user.pick("Use previous(covariance_reset.boost)")
    assert not (tmp_path / "mine.yaml").exists()
    user.click("#save")
    user.look("saved")
    assert page.inner_text("#marks").endswith("before this edit")

    assert (tmp_path / "mine.yaml").read_text() == BUILT
    # The plant jumps at 200, and the closed loop then needs fewer alarms to follow it.
    assert any(200 <= sample < 230 for sample in user.alarms)
    assert len(user.alarms) < len(open_loop)
    cli("run", "zheng_jumps", "--samples", 700, "-o", tmp_path / "plant.csv")
    ran = cli("run", tmp_path / "mine.yaml", tmp_path / "plant.csv", "--jsonl")
    assert [json.loads(line)["sample"] for line in ran.out.splitlines()] == user.alarms


def test_the_keyboard_and_the_text_do_it_too(edit, tmp_path, hostile):
    file, start = tmp_path / "mine.yaml", f"description: {json.dumps(hostile)}\ninputs: [y]\n"
    file.write_text(start)
    user = edit(file)
    page = user.page
    assert page.input_value("#form [name=description]") == hostile
    user.type("/cusum", "Enter", "ArrowLeft", "w", "Enter", "Enter", "ArrowRight", "F2")
    user.type("watch", "Enter", "Escape", "Enter", "Tab", "ArrowUp", "Tab", "Enter", "Escape")
    assert "watch: {type: cusum, x: y, threshold: threshold}" in user.text
    assert "threshold: {default: 6, doc: Higher means fewer and later alarms.}" in user.text
    user.press("o", "Enter", "ArrowUp", "Enter")
    alarms, whole = user.alarms, user.text
    assert alarms

    user.press("ArrowLeft", "p", "Enter")
    assert "part: {type: ./part.yaml, y: y, threshold: threshold}" in user.text
    assert user.alarms == alarms
    user.look("part")
    user.press("Control+z")
    assert user.text == whole
    user.press("Control+Shift+Z", "Control+s")
    assert "watch: {type: cusum" in (tmp_path / "part.yaml").read_text()
    assert file.read_text() == user.text

    user.press("ArrowRight", "ArrowRight", "t", "End", "Enter")
    user.type("level: {type: smoot")
    assert "threshold}\n  level: {type: smoot\n" in user.text
    page.wait_for_selector(".cm-completionLabel:has-text('smoother')")
    assert page.is_visible("#diagram.stale")
    user.look("completion")
    user.click(".cm-completionLabel")
    user.type(", x: z}", "Escape")
    assert page.inner_text(".cm-lintRange-error") == "x: z"
    assert page.is_visible(f"{box('level')}.wrong")
    assert user.alarms == alarms
    user.look("mistake")

    mine = user.text
    file.write_text(start)
    user.press("Control+s")
    assert "changed outside" in page.inner_text("#refusal")
    assert file.read_text() == start
    user.click("#load")
    assert user.text == start
    user.press("Control+z", "Control+s")
    assert file.read_text() == mine

    page.locator('.route[data-entry="alarms.change"][data-key=onset]').dispatch_event("pointerdown")
    user.click("#delete")
    assert user.text == mine.replace(", onset: part.onset", "")


def test_undo_gives_back_the_same_characters_of_every_shipped_graph(edit, tmp_path):
    cases = []
    for name, path in shipped().items():
        chance = random.Random(name)
        text = "# 𝜃, in °C\r\n" * chance.randint(0, 1) + path.read_text()
        block = chance.choice([*declared(text, "blocks")])
        edits = [rename(text, "blocks", block, "fresh"), add(text, "alarms", "fresh", "1 > 2")]
        cases += [
            (
                text,
                chance.choice(edits if "<<" in text else [*edits, delete(text, "blocks", block)]),
            )
        ]
    script = """(cases) => cases.map(([text, edited]) => {
        const own = new Source(document.createElement("div"), { onChange() {}, onCursor() {} });
        own.open(text);
        own.replace(edited);
        const seen = [own.text, own.undo() && own.text, own.redo() && own.text];
        own.view.destroy();
        return seen;
    })"""
    seen = edit(tmp_path / "a.yaml").page.evaluate(script, cases)
    assert seen == [[edited, text, edited] for text, edited in cases]

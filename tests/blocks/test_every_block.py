from contextlib import suppress

import exported
import numpy as np
import pytest
import resting
from engine.unknowns import calm_samples

import faultgraph as fg
from faultgraph.api.conformance import SAMPLES, WIDTH, Trial
from faultgraph.blocks import all_blocks, is_library
from faultgraph.engine.fits import due_slot
from faultgraph.engine.translate.arithmetic import OutsideSubset
from faultgraph.engine.translate.routines import instance_of, translate
from faultgraph.graph.describe import reference

LIBRARY = {name: block for name, block in all_blocks().items() if is_library(block)}


@pytest.mark.parametrize("name", LIBRARY)
def test_block_keeps_the_rules(name):
    block = LIBRARY[name]
    assert block.__module__.endswith(f".{name}")
    assert reference.summary(block).endswith((".", "?"))
    trial = Trial(block, {})
    for node in trial.flat.nodes:
        translate(instance_of(node, is_exported=True))  # it says what is outside the subset
        translate(instance_of(node), is_calm=True)
    with suppress(OutsideSubset):  # as for a ring buffer
        calm_samples(trial.flat, trial.data, 40)
    fg.check_block(block)
    resting.check_block_at_rest(trial)


@exported.needs_gcc
@pytest.mark.filterwarnings("ignore::faultgraph.FaultgraphWarning")
@pytest.mark.parametrize("name", [name for name in LIBRARY if not LIBRARY[name].fields_of("noise")])
def test_its_c_gives_what_its_python_gives(name, tmp_path):
    trial = Trial(LIBRARY[name], {})
    graph, data, state = fg.Graph.open(trial.graph()), trial.roughened(), None
    stream = graph.start(engine="interpreted")
    if any(map(due_slot, trial.flat.nodes)):
        stream.run(trial.data)
        stream.save(state := tmp_path / "fitted.state")
        data["restart"] = np.zeros(SAMPLES)
    graph.export(tmp_path / "block.c", inputs={"x": WIDTH}, state=state, main=True)
    exported.check_same(exported.build(tmp_path / "block.c"), data, stream.run(data), 1e-9)

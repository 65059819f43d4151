import pytest

import faultgraph as fg
from faultgraph.api.conformance import Trial
from faultgraph.blocks import all_blocks, is_library
from faultgraph.engine.translate.routines import instance_of, translate
from faultgraph.graph.describe import reference

LIBRARY = {name: block for name, block in all_blocks().items() if is_library(block)}


@pytest.mark.parametrize("name", LIBRARY)
def test_block_keeps_the_rules(name):
    block = LIBRARY[name]
    assert block.__module__.endswith(f".{name}")
    assert reference.summary(block).endswith((".", "?"))
    for node in Trial(block, {}).flat.nodes:
        translate(instance_of(node, is_exported=True))  # it says what is outside the subset
    fg.check_block(block)

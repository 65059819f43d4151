import re

import pytest

import faultgraph as fg
from faultgraph.blocks import all_blocks, is_library
from faultgraph.engine.steps import compiled_step
from faultgraph.engine.views import ViewType
from faultgraph.graph.describe import reference

LIBRARY = {name: block for name, block in all_blocks().items() if is_library(block)}


@pytest.mark.parametrize("name", LIBRARY)
def test_block_keeps_the_rules(name):
    block = LIBRARY[name]
    assert block.__module__.endswith(f".{name}")
    assert reference.summary(block).endswith((".", "?"))
    fg.check_block(block)
    code = compiled_step(ViewType(block))[1].get_llvm_str()
    is_allocating = bool(re.search(r"call [^@]*@NRT_(incref|decref|MemInfo_alloc)", code))
    assert not is_allocating

"""Times one chain for `against_release`, with whichever faultgraph is on the path.

It prints the processor time of the first compile, and then that of one run for each line it reads.
"""

import os
import sys
import time
import warnings

import numpy as np
from common import plant

import faultgraph as fg

SAMPLES = 40_000
warnings.simplefilter("ignore", fg.FaultgraphWarning)  # that one sample is too few


def processor_seconds():
    """With that of any processes that have helped."""
    times = os.times()
    return time.process_time() + times.children_user + times.children_system


graph = fg.load(sys.argv[1])
columns = plant(SAMPLES) | {"x": np.random.default_rng(1).standard_normal((SAMPLES, 8))}
data = {name: columns[name] for name in graph.inputs}
graph.run(data, samples=1, engine="interpreted")
start = processor_seconds()
graph.run(data, samples=1, engine="compiled")
print(processor_seconds() - start, flush=True)
for _ in sys.stdin:
    stream = graph.start(engine="compiled")
    start = time.process_time()
    result = stream.run(data, record=False)
    print(
        1e9 * (time.process_time() - start) / SAMPLES, [a.sample for a in result.alarms], flush=True
    )

"""Times `evaluate` for `against_release`, with whichever faultgraph is on the path.

For each line that it reads, it prints the processor time of one whole call, and the scores.
"""

import sys
import time

import faultgraph as fg

for _ in sys.stdin:
    start = time.process_time()
    scores = fg.evaluate("rls_cusum", "zheng_jumps", runs=int(sys.argv[1]), jobs=1)
    seconds, (row, oracle) = time.process_time() - start, scores.rows
    measures = row.detected, row.delay, row.false_alarm_every, row.onset_error, row.mse, oracle.mse
    print(seconds, *(f"{each.value:.9g}" for each in measures), flush=True)

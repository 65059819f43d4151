"""Times faultgraph beside C and its peers: python benchmarks/speed [PART ...]

The part `release` may be followed by the names of chains.
"""

import sys

import against_c
import against_peers
import against_release
import banks
import fleets
import scaling
import start_up


def costly():
    against_release.report(*against_release.COSTLY)
    scaling.plant_monitor()


PARTS = {
    "c": against_c.report,
    "fleets": fleets.report,
    "banks": banks.report,
    "peers": against_peers.report,
    "release": against_release.report,
    "costly": costly,
    "studies": against_release.studies,
    "start": start_up.report,
    "parameters": scaling.parameters,
    "blocks": scaling.blocks,
    "graphs": scaling.shipped_graphs,
}

jobs = []
for name in sys.argv[1:] or PARTS:
    if name in PARTS:
        jobs.append([name])
    elif jobs and jobs[-1][0] == "release":
        jobs[-1].append(name)
    else:
        sys.exit(f"There is no part '{name}'. Choose from: {', '.join(PARTS)}.")
for name, *chains in jobs:
    print(f"\n== {name}", flush=True)
    PARTS[name](*chains)

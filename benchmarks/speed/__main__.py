"""Times faultgraph beside C and its peers: python benchmarks/speed [PART ...]"""

import sys

import against_c
import against_peers
import against_release
import fleets
import scaling
import start_up

PARTS = {
    "c": against_c.report,
    "fleets": fleets.report,
    "peers": against_peers.report,
    "release": against_release.report,
    "start": start_up.report,
    "parameters": scaling.parameters,
    "blocks": scaling.blocks,
    "graphs": scaling.shipped_graphs,
}

for name in sys.argv[1:] or PARTS:
    if name not in PARTS:
        sys.exit(f"There is no part '{name}'. Choose from: {', '.join(PARTS)}.")
    print(f"\n== {name}", flush=True)
    PARTS[name]()

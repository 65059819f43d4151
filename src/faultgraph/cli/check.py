from faultgraph.cli.options import BlocksOption, GraphArgument, SetOption, load_graph


def command(graph: GraphArgument, settings: SetOption = None, blocks: BlocksOption = None) -> None:
    """Check a graph without running it."""
    from faultgraph.graph.describe.reference import value_text
    from faultgraph.graph.mistakes import describe
    from faultgraph.study.scenario import check_scenario

    loaded = load_graph(graph, settings, blocks)
    check_scenario(loaded)
    unsized = loaded.unsized + ["the sampling time"] * loaded.needs_stamps
    flat = loaded.with_scalars()
    params = [f"{name}={value_text(value)}" for name, value in loaded.params.items()]
    print(f"{graph} is a valid graph.")
    print(f"inputs:  {', '.join(loaded.inputs) or 'none'}")
    print(f"params:  {', '.join(params) or 'none'}")
    if flat is None:
        print(f"outputs: {', '.join(loaded.document.outputs) or 'none'}")
    else:
        count = sum(node.kind == "block" for node in flat.nodes)
        print(f"blocks:  {count}, with {flat.initial.nbytes:,} bytes of signals and state")
        for name, slot in flat.outputs.items():
            is_told = slot.shape and 0 < len(slot.labels) <= 12
            labels = f" ({', '.join(slot.labels)})" if is_told else ""
            print(f"output:  {name}, {describe(slot.shape)}{labels}")
    print(f"alarms:  {', '.join(loaded.document.alarms) or 'none'}")
    if flat and unsized:
        print(f"These sizes are for a scalar {' and '.join(unsized)}.")
    elif unsized:
        print(f"Sizes that depend on {', '.join(unsized)} are checked once there are data.")

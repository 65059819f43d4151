"""The variables of an OPC UA server, as tags."""

from dataclasses import replace

from faultgraph.runtime.messages import MessageIntake
from faultgraph.runtime.network.address import Endpoint
from faultgraph.runtime.network.link import Link
from faultgraph.runtime.network.opcua import OPTIONS, SCHEMES, Subscription


class OpcUaIntake(MessageIntake):
    """It subscribes to what the plan's columns name, and to what is named like an input."""

    def connect(self) -> Link:
        plan, address = self.plan, Endpoint.parse(self.job.source, SCHEMES, OPTIONS)
        chosen = [
            each.split(",") if isinstance(each, str) else each for each in plan.columns.values()
        ]
        wanted = [part for parts in chosen for part in parts]
        free = [port for port in plan.graph.inputs if port not in plan.columns]
        if plan.each:
            port, _, pattern = plan.each.partition("=")
            free.append(pattern if port in plan.graph.inputs else plan.each)
        plan.reading = replace(plan.reading, tags="tag", values="value")
        return Subscription(
            address, self.listener, wanted, free, is_patient=self.states is not None
        )

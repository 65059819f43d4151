"""Where a run reads, one kind a file."""

import importlib

from faultgraph.runtime.listener import Listener
from faultgraph.runtime.network.address import scheme_of
from faultgraph.runtime.plan import Plan
from faultgraph.runtime.source import Intake, Job
from faultgraph.runtime.states import StateFiles

BY_SCHEME = {
    None: "files.FileIntake",
    "mqtt": "mqtt.MqttIntake",
    "mqtts": "mqtt.MqttIntake",
    "opc.tcp": "opcua.OpcUaIntake",
}


def open_source(plan: Plan, job: Job, listener: Listener, states: StateFiles | None) -> Intake:
    path = BY_SCHEME[scheme_of(job.source)]
    if not plan.sources or plan.frame is not None:
        path = "memory.FrameIntake" if plan.sources else "memory.ScenarioIntake"
    module, name = path.split(".")
    kind: type[Intake] = getattr(importlib.import_module(f"{__name__}.{module}"), name)
    return kind(plan, job, listener, states)

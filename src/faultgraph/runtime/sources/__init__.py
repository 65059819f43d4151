"""Where a run reads, one kind a file."""

from faultgraph.runtime.listener import Listener
from faultgraph.runtime.plan import Plan
from faultgraph.runtime.source import Intake, Job
from faultgraph.runtime.states import States


def open_source(plan: Plan, job: Job, listener: Listener, states: States | None) -> Intake:
    from faultgraph.runtime.sources import files, memory

    kind: type[Intake] = files.FileIntake
    if not plan.sources:
        kind = memory.ScenarioIntake
    elif plan.frame is not None:
        kind = memory.FrameIntake
    return kind(plan, job, listener, states)

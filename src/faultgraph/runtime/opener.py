"""Opens the runners of a source's streams. What is the same for several is worked out once."""

from collections.abc import Hashable
from typing import NamedTuple

from faultgraph.data.recording import Recording
from faultgraph.data.time.seconds import forms_of, widths_of
from faultgraph.engine.checkpoint import Checkpoint
from faultgraph.engine.machine import Machine
from faultgraph.graph.flat import FlatGraph
from faultgraph.runtime.runner import Runner
from faultgraph.runtime.source import Intake


class Setup(NamedTuple):
    flat: FlatGraph
    record: list[str]
    """The paths of the inner signals that are recorded."""
    width: int
    """How many numbers those and the outputs have."""


class Opener:
    def __init__(self, intake: Intake) -> None:
        self.intake, self.plan = intake, intake.plan
        self._setups: dict[Hashable, Setup] = {}
        """For new streams, by the labels and shapes of their inputs."""

    def open(
        self, rows: Recording, saved: Checkpoint | None, stream: str | None
    ) -> tuple[Runner, Setup]:
        """For a stream with rows like these."""
        plan, graph, expected = self.plan, self.plan.graph, self.intake.rows
        expected = expected and expected * max(1, len(plan.tables))
        is_own = saved or graph.follows_stamps
        key = (*rows.labels.items(), *[values.shape[1:] for values in rows.values.values()])
        if not is_own and (setup := self._setups.get(key)):
            machine = Machine(setup.flat, plan.engine, plan.seed, expected)
            return Runner(graph, machine, stream), setup
        # To find the step of the stamps takes longer than a short stream runs.
        forms = forms_of(rows) if is_own else widths_of(rows)
        runner = Runner.open(graph, forms, plan.engine, plan.seed, expected, saved, stream)
        flat = runner.machine.flat
        record = [path for path in flat.matching(plan.record) if path != "sample"]
        width = sum(flat.signal(path).offsets.size for path in (*flat.outputs, *record))
        setup = Setup(flat, record, width)
        if not is_own:
            self._setups[key] = setup
        return runner, setup

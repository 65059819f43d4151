"""Each alarm as a message to an MQTT broker. Those that it has not confirmed wait in the state."""

import hashlib
import json
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from faultgraph.core.errors import UsageError
from faultgraph.core.wording import counted
from faultgraph.engine.episodes import News
from faultgraph.runtime.listener import Listener
from faultgraph.runtime.network.address import Endpoint
from faultgraph.runtime.network.broker import OPTIONS, SCHEMES, Publisher
from faultgraph.runtime.runner import Batch
from faultgraph.runtime.sink import Sink
from faultgraph.runtime.writing.base import Mark

MOST_UNSENT = 50_000
COMFORTABLE = 1000
"""With more unsent, the run waits for a broker that is there."""


def identified(news: News, graph: str) -> dict[str, Any]:
    """Its fields and an `id`, which is the same if a resumed run raises it again."""
    fields = news.to_dict()
    own = [graph, *map(fields.get, ("stream", "name", "sample", "time", "end"))]
    return fields | {"id": hashlib.sha256(json.dumps(own).encode()).hexdigest()[:16]}


class AlarmPublisher(Sink):
    is_file, is_shared = False, True

    @classmethod
    @contextmanager
    def serving(cls, target: Any, listener: Listener) -> Iterator[Publisher]:
        address = Endpoint.parse(str(target), SCHEMES, OPTIONS)
        publisher = Publisher(address, listener, " Alarms wait meanwhile.")
        try:
            publisher.connect()
            yield publisher
        finally:
            publisher.close()
        if publisher.unsent:
            listener.warn(
                f"{counted(len(publisher.unsent), 'alarm')} could not be sent to {address}. "
                f"If there is a state, the next run will send them."
            )

    @classmethod
    def tend(cls, target: Publisher) -> None:
        target.work(0)

    def go_on(self, mark: Mark | None, skipped: range) -> None:
        for payload in mark["unsent"] if mark else ():
            self.target.send(payload, self)

    def write(self, batch: Batch) -> None:
        publisher, about = self.target, self.surroundings
        for news in batch.news(about.clears) if batch.alarm_count or about.clears else ():
            publisher.send(json.dumps(identified(news, about.runner.graph.name)), self)
        if publisher.is_up and len(publisher.unsent) > COMFORTABLE:
            publisher.flush(COMFORTABLE)
        if len(publisher.unsent) > MOST_UNSENT:
            raise UsageError(f"Over {MOST_UNSENT:,} alarms wait for {publisher.address.server}.")

    def finish(self) -> None:
        if self.target.is_up:
            self.target.flush(patience=2)

    def commit(self) -> Mark:
        return {"unsent": [payload for sender, payload in self.target.unsent if sender is self]}

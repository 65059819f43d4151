"""The rate, memory and latency of a monitor on a real Mosquitto, beside a bare paho subscriber.

Each gets the same messages at QoS 1, from 100 assets. It needs Linux, for /proc.
"""

import json
import re
import socket
import struct
import subprocess
import sys
import tempfile
import threading
import time
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from brokers import Broker

ASSETS, RATE, SECONDS = 100, 10_000, 20
GRAPH = f"""\
inputs: [u, y]
blocks:
  chain: {{type: "{Path(__file__).with_name("plain_chain.yaml")}", u: u, y: y}}
outputs: {{error: chain.error}}
alarms: {{marked: u > 50}}
"""
BARE = """\
import json, sys, paho.mqtt.client as paho
def received(client, data, message):
    if (values := json.loads(message.payload))["u"] > 50:
        print(json.dumps({"stream": message.topic[6:], "time": values["time"]}), flush=True)
client = paho.Client(paho.CallbackAPIVersion.VERSION2)
client.on_message = received
client.on_subscribe = lambda *answer: print("Listening", file=sys.stderr, flush=True)
client.connect("127.0.0.1", int(sys.argv[1]))
client.subscribe("plant/#", qos=1)
client.loop_forever()
"""


class Plant:
    """Writes MQTT's packets itself, since paho would take a core to send so many."""

    def __init__(self, port):
        self.line = socket.create_connection(("127.0.0.1", port))
        self.line.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self.line.sendall(b"\x10\x0c\x00\x04MQTT\x04\x02\x00\x00\x00\x00")
        threading.Thread(target=self._drain, daemon=True).start()
        self.count, self.marked = 0, {}
        self.noise = np.random.default_rng(0).normal(size=9973).round(3).tolist()

    def _drain(self):
        while self.line.recv(1 << 16):
            pass

    def _packet(self, is_marked):
        at, self.count = self.count, self.count + 1
        stamp, asset = divmod(at, ASSETS)
        u, y = 99 if is_marked else self.noise[at % 9973], self.noise[7 * at % 9973]
        if is_marked:
            self.marked[f"{asset}", stamp] = time.perf_counter()
        topic = b"plant/%d" % asset
        body = struct.pack(">H", len(topic)) + topic + struct.pack(">H", at % 65535 + 1)
        body += b'{"time": %d, "u": %g, "y": %g}' % (stamp, u, y)
        return bytes([0x32, len(body)]) + body

    def send(self, rate, seconds, mark_every):
        began, first, total = time.perf_counter(), self.count, rate * seconds
        while (sent := self.count - first) < total:
            due = range(sent + 1, min(total, int((time.perf_counter() - began) * rate)) + 1)
            self.line.sendall(
                b"".join(self._packet(at % mark_every == 0 or at == total) for at in due)
            )
            time.sleep(0.001)


def usage(process):
    """Its seconds of CPU, and its megabytes."""
    ticks = Path(f"/proc/{process.pid}/stat").read_text().rpartition(")")[2].split()[11:13]
    status = Path(f"/proc/{process.pid}/status").read_text()
    return sum(map(int, ticks)) / 100, int(re.search(r"VmRSS:\s*(\d+)", status)[1]) / 1000


def measure(name, broker, command):
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    process, plant, arrived = subprocess.Popen(command, **pipes), Plant(broker.port), {}

    def read():
        for alarm in map(json.loads, process.stdout):
            arrived[alarm["stream"], alarm["time"]] = time.perf_counter()

    def play(*pace):
        plant.marked, began = {}, time.perf_counter()
        plant.send(*pace)
        while not plant.marked.keys() <= arrived.keys():
            assert process.poll() is None, process.stderr.read()
            time.sleep(0.01)
        return time.perf_counter() - began

    try:
        assert "Listening" in process.stderr.readline()
        threading.Thread(target=read, daemon=True).start()
        play(RATE, 5, 1009)
        cpu, early = usage(process)
        wall = play(RATE, SECONDS, 1009)
        spent, late = usage(process)
        play(RATE // 10, SECONDS // 2, 11)
    finally:
        process.kill()
    delays = [1000 * (arrived[key] - sent) for key, sent in plant.marked.items()]
    count, (median, worst) = RATE * SECONDS, np.percentile(delays, [50, 99])
    print(
        f"| {name} | {count / wall:,.0f} | {count / (spent - cpu):,.0f} "
        f"| {early:.0f} MB, {late:.0f} MB | {median:.1f} ms | {worst:.1f} ms |",
        flush=True,
    )


def main():
    print("| Subscriber | Taken a second | For a second of CPU | Memory | Median delay | 99th |")
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "graph.yaml").write_text(GRAPH)
        broker = Broker(folder)
        run = [sys.executable, "-m", "faultgraph", "run", folder / "graph.yaml", "--jsonl"]
        run += [f"{broker.address}/plant/#", "--by", "level2"]
        try:
            measure("Bare paho", broker, [sys.executable, "-c", BARE, str(broker.port)])
            measure("faultgraph", broker, run)
            measure("faultgraph with a state", broker, [*run, "--state", folder / "s.state"])
        finally:
            broker.close()


if __name__ == "__main__":
    main()

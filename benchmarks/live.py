"""The rate, memory and latency of a monitor on a real Mosquitto, beside a bare paho subscriber.

Each gets the same messages at QoS 1, from 100 assets. It needs Linux, for /proc.
An argument sets the seconds of each steady part.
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
from contextlib import suppress
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from brokers import Broker

ASSETS, RATE, BURST = 100, 10_000, 30_000
PATIENCE = 20
"""Seconds for which a subscriber may lag, before it is given up."""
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
        self.line = socket.create_connection(("127.0.0.1", port), PATIENCE)
        self.line.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self.line.sendall(b"\x10\x0c\x00\x04MQTT\x04\x02\x00\x00\x00\x00")
        threading.Thread(target=self._drain, daemon=True).start()
        self.count = 0
        self.noise = np.random.default_rng(0).normal(size=9973).round(3).tolist()

    def _drain(self):
        while True:
            with suppress(TimeoutError):
                if not self.line.recv(1 << 16):
                    return

    def _packet(self, at, is_marked):
        stamp, asset = divmod(at, ASSETS)
        u, y = 99 if is_marked else self.noise[at % 9973], self.noise[7 * at % 9973]
        topic = b"plant/%d" % asset
        body = struct.pack(">H", len(topic)) + topic + struct.pack(">H", at % 65535 + 1)
        body += b'{"time": %d, "u": %g, "y": %g}' % (stamp, u, y)
        return bytes([0x32, len(body)]) + body

    def send(self, rate, count, mark_every):
        """Returns when it began, and when each marked message was sent. The last is one."""
        numbers, self.count = range(self.count, self.count + count), self.count + count
        # Two marks in a row from one asset would be one alarm.
        marks = set(numbers[: 2 * ASSETS : -mark_every])
        packets = [self._packet(at, at in marks) for at in numbers]
        began, sent, moments = time.perf_counter(), 0, {}
        while sent < count:
            now = time.perf_counter()
            due = min(count, sent + 1000, int((now - began) * rate))
            self.line.sendall(b"".join(packets[sent:due]))
            moments |= dict.fromkeys(marks.intersection(numbers[sent:due]), now)
            sent = due
            time.sleep(0.001)
        return began, moments


def usage(process):
    """Its seconds of CPU, and its megabytes."""
    ticks = Path(f"/proc/{process.pid}/stat").read_text().rpartition(")")[2].split()[11:13]
    status = Path(f"/proc/{process.pid}/status").read_text()
    return sum(map(int, ticks)) / 100, int(re.search(r"VmRSS:\s*(\d+)", status)[1]) / 1000


def measure(broker, command, seconds):
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
    plant, arrived, said = Plant(broker.port), {}, []
    process = subprocess.Popen(command, **pipes)

    def read():
        for line in process.stdout:
            if line.startswith("{"):
                alarm = json.loads(line)
                arrived[alarm["time"] * ASSETS + int(alarm["stream"])] = time.perf_counter()
            else:
                said.append(line)

    def wait_until(is_done):
        deadline = time.perf_counter() + PATIENCE
        while not is_done():
            if process.poll() is not None or time.perf_counter() > deadline:
                raise TimeoutError(
                    " ".join(["It fell behind, or failed.", *map(str.strip, said[-3:])])
                )
            time.sleep(0.01)

    def play(rate, count, mark_every=1009):
        """The messages taken a second, and the delay of each alarm in milliseconds."""
        began, sent = plant.send(rate, count, mark_every)
        wait_until(lambda: sent.keys() <= arrived.keys())
        delays = [1000 * (arrived[at] - moment) for at, moment in sent.items()]
        return count / (max(arrived.values()) - began), delays

    try:
        threading.Thread(target=read, daemon=True).start()
        wait_until(lambda: any("Listening" in line for line in said))
        play(RATE, RATE)
        before, _ = usage(process)
        most, _ = play(1e9, BURST)
        after, early = usage(process)
        steady, _ = play(RATE, RATE * seconds)
        _, late = usage(process)
        play(RATE // 10, RATE // 5)  # for the last checkpoint of the high rate to pass
        median, worst = np.percentile(play(RATE // 10, RATE // 10 * seconds, 7)[1], [50, 99])
    except OSError as error:
        return str(error)
    finally:
        process.kill()
        process.wait()
    return (
        f"{most:,.0f} | {BURST / (after - before):,.0f} | {steady:,.0f} "
        f"| {early:.0f} MB, {late:.0f} MB | {median:.1f} ms | {worst:.1f} ms"
    )


def main(seconds=5):
    print("| Subscriber | At most | A CPU second | Of 10,000 | Memory | Median delay | 99th |")
    print("|---|---|---|---|---|---|---|", flush=True)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "graph.yaml").write_text(GRAPH)
        broker = Broker(folder)
        run = [sys.executable, "-m", "faultgraph", "run", folder / "graph.yaml", "--jsonl"]
        run += [f"{broker.address}/plant/#", "--by", "level2"]
        commands = {
            "Bare paho": [sys.executable, "-c", BARE, str(broker.port)],
            "faultgraph": run,
            "With a state": [*run, "--state", folder / "s.state"],
        }
        try:
            for name, command in commands.items():
                print(f"| {name} | {measure(broker, command, seconds)} |", flush=True)
        finally:
            broker.close()


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))

"""A real Mosquitto on a free loopback port, for tests and benchmarks."""

import getpass
import os
import shutil
import socket
import subprocess
import threading
import time

MOSQUITTO = shutil.which("mosquitto", path=os.environ["PATH"] + os.pathsep + "/usr/sbin")


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


class Broker:
    def __init__(self, folder, *settings):
        self.port, self.process, self.clients = free_port(), None, []
        self.address = f"mqtt://127.0.0.1:{self.port}"
        self.file = folder / f"mosquitto-{self.port}.conf"
        lines = [f"listener {self.port} 127.0.0.1", f"user {getpass.getuser()}"]
        lines += ["persistence true", f"persistence_location {folder}/", "set_tcp_nodelay true"]
        lines += ["max_queued_messages 1000000", *(settings or ["allow_anonymous true"])]
        self.file.write_text("\n".join([*lines, ""]))
        self.start()

    def start(self):
        self.process = subprocess.Popen([MOSQUITTO, "-c", self.file], stderr=subprocess.DEVNULL)
        while self.process.poll() is None:
            with socket.socket() as probe:
                if not probe.connect_ex(("127.0.0.1", self.port)):
                    return
            time.sleep(0.01)
        raise RuntimeError("Mosquitto did not start.")

    def stop(self):
        self.process.terminate()
        self.process.wait()

    def close(self):
        for client in self.clients:
            client.disconnect()
        self.stop()

    def client(self, name=""):
        """One with a name has a lasting session."""
        import paho.mqtt.client as paho

        client = paho.Client(paho.CallbackAPIVersion.VERSION2, name, clean_session=not name)
        client.reconnect_delay_set(0.1, 0.1)
        client.connect("127.0.0.1", self.port)
        client.loop_start()
        self.clients.append(client)
        return client

    def publish(self, *messages):
        client = self.clients[0] if self.clients else self.client()
        for sent in [client.publish(topic, payload, qos=1) for topic, payload in messages]:
            sent.wait_for_publish(30)

    def subscribe(self, topic):
        """The list to which each payload will be added."""
        payloads, ready, client = [], threading.Event(), self.client(f"reader{len(self.clients)}")
        client.on_message = lambda client, data, message: payloads.append(message.payload.decode())
        client.on_subscribe = lambda *answer: ready.set()
        client.subscribe(topic, qos=1)
        assert ready.wait(30)
        return payloads

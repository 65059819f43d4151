"""OPC UA, against a real asyncua server."""

import json
import socket
import threading
from datetime import UTC, datetime, timedelta

import numpy as np
import polars as pl
import pytest
from brokers import free_port

import faultgraph as fg

sync = pytest.importorskip("asyncua.sync")
ua = pytest.importorskip("asyncua").ua
START = datetime(2024, 3, 1, tzinfo=UTC)


class Plant:
    """A server with the variables Pump/Flow and Pump/Speed."""

    def __init__(self, port, secure=lambda server: None):
        self.address, self.server = f"opc.tcp://127.0.0.1:{port}", sync.Server()
        self.server.set_endpoint(self.address)
        self.server.set_security_policy([ua.SecurityPolicyType.NoSecurity])
        secure(self.server)
        pump = self.server.nodes.objects.add_object(self.server.register_namespace("urn:x"), "Pump")
        self.nodes = [pump.add_variable(f"ns=2;s={n}", f"2:{n}", 0.0) for n in ("Flow", "Speed")]
        self.write(0, 0.0)
        self.server.start()

    def write(self, second, value):
        for node in self.nodes:
            stamp = START + timedelta(seconds=second)
            change = ua.DataValue(ua.Variant(value), SourceTimestamp=stamp)
            self.server.write_attribute_value(node.nodeid, change)

    def is_subscribed(self):
        subscriptions = self.server.aio_obj.iserver.subscription_service.subscriptions
        return any(
            each.monitored_item_srv._monitored_items for each in list(subscriptions.values())
        )


@pytest.fixture(scope="module")
def pump():
    plant = Plant(free_port())
    yield plant
    plant.server.stop()


def test_a_replayed_record_gives_the_alarms_of_the_file(monitor, plant, until):
    stamps = pl.Series("time", [START + timedelta(seconds=row) for row in range(400)])
    data = plant(400).with_columns(stamps, pl.col("u").sign())  # so that values repeat
    data.with_columns(pl.when(pl.int_range(400) != 80).then("y")).write_csv("a.csv")
    expected, port = fg.load("plain.yaml").run("a.csv", engine="interpreted"), free_port()
    address = f"opc.tcp://127.0.0.1:{port}"
    server = threading.Thread(target=fg.replay, args=("a.csv", address), daemon=True)
    server.start()

    def is_served():
        with socket.socket() as probe:
            return not probe.connect_ex(("127.0.0.1", port))

    until(is_served)
    live = monitor("plain.yaml", address, columns={"y": "ns=2;s=y"}, output="out.csv", samples=400)
    live.join(60)
    server.join(60)
    assert live.has(2)
    assert live.alarms == expected.alarms
    np.testing.assert_array_equal(pl.read_csv("out.csv")["error"], expected["error"])


def test_a_user_with_certificates_goes_on_after_a_restart(
    monitor, certificate, until, warned, run, monkeypatch
):
    from asyncua.crypto.permission_rules import User, UserRole

    class Users:
        def get_user(self, server, username=None, password=None, certificate=None):
            return User(role=UserRole.User) if (username, password) == ("me", "sesame") else None

    def secure(server):
        server.set_security_policy([ua.SecurityPolicyType.Basic256Sha256_SignAndEncrypt])
        server.load_certificate("server.pem")
        server.load_private_key("server.key", format="pem")
        server.aio_obj.iserver.set_user_manager(Users())

    for name in ("server", "client"):
        certificate(name)
    port = free_port()
    address = f"opc.tcp://me@127.0.0.1:{port}?certificate=client.pem&key=client.key"
    address += "&server_certificate=server.pem"
    for turn in range(2):
        plant = Plant(port, secure)
        try:
            if not turn:
                monkeypatch.setenv("FAULTGRAPH_PASSWORD", "barley")
                done = run(address)
                assert (done.status, "refuses the connection" in done.err) == (2, True)
                monkeypatch.setenv("FAULTGRAPH_PASSWORD", "sesame")
                live = monitor("echo.yaml", address, columns={"y": "Pump/Flow"})
            until(lambda plant=plant, live=live: live.has(0) and plant.is_subscribed())
            for second in range(1 + 30 * turn, 31 + 30 * turn):
                plant.write(second, 9.0 * (second % 30 == 25))
            until(lambda turn=turn, live=live: live.has(turn + 1))
        finally:
            plant.server.stop()
    assert [(a.sample, a.time - START) for a in live.alarms] == [
        (s, timedelta(seconds=s)) for s in (25, 55)
    ]
    assert "No connection" in warned()


def test_inspect_lists_the_variables_with_their_ids(pump, cli):
    done = cli("inspect", pump.address, "--wait", 1, "--json")
    assert [each["name"] for each in json.loads(done.out)["columns"]] == ["Flow", "Speed"]
    assert "Flow is ns=2;s=Flow" in done.err


@pytest.mark.parametrize(
    ("selector", "told"), [("Flwo", "Did you mean 'Flow'"), ("ns=2;s=Other", "BadNodeIdUnknown")]
)
def test_a_variable_that_is_not_there_is_named(pump, run, selector, told):
    done = run(pump.address, "--input", f"y={selector}")
    assert (done.status, told in done.err) == (2, True), done.err

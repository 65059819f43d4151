"""MQTT in and out, against a real Mosquitto."""

import json
import os
import random
import select
import shutil
import socket
import socketserver
import subprocess
import threading
import time
import urllib.request
from contextlib import suppress
from pathlib import Path

import polars as pl
import pytest
from brokers import free_port

import faultgraph as fg

KILLS = int(os.environ.get("FAULTGRAPH_KILLS", "3"))
QUICK = ("--engine", "interpreted")


def row(time, y, **more):
    return json.dumps({"time": time, "y": y, **more})


def column(name, file="out.csv"):
    return pl.read_csv(file)[name].to_list()


def test_a_replayed_record_gives_the_alarms_of_the_file(broker, monitor, plant, until, cli):
    plant(500).with_columns(pl.when(pl.col("time") != 40).then("y")).write_csv("a.csv")
    expected = fg.load("plain.yaml").run("a.csv", engine="interpreted")
    published = broker.subscribe("plant/alarms")
    source, publish = f"{broker.address}/plant/#", f"{broker.address}/plant/alarms"
    live = monitor("plain.yaml", source, publish=publish, output="out.csv", samples=500)
    played = cli("replay", "a.csv", "--to", f"{broker.address}/plant/pump", "--speed", 1e6)
    assert played.err == "Played 500 rows.\n"
    live.join(60)
    assert live.has(3)
    assert live.alarms == expected.alarms
    assert pl.read_csv("out.csv").equals(expected.to_polars())
    until(lambda: len(published) == len(expected.alarms))
    lines = [json.loads(line) for line in published]
    assert len({line.pop("id") for line in lines}) == len(lines)
    assert lines == [alarm.to_dict() for alarm in expected.alarms]


@pytest.mark.parametrize("version", [3, 5])
def test_bare_numbers_are_tags_and_go_on_amid_a_row(broker, monitor, plant, until, version):
    data, source = plant(200), f"{broker.address}/plant/+?version={version}"
    messages = [(f"plant/{tag}", str(each[tag])) for each in data.to_dicts() for tag in "uy"]
    first = monitor("plain.yaml", source, state="s", output="out.csv")
    broker.publish(*messages[:201])
    until(lambda: first.has(0) and Path("out.csv").exists() and len(column("sample")) >= 99)
    time.sleep(0.2)
    first.stop()
    broker.publish(*messages[201:])
    rest = {"state": "s", "output": "out.csv", "samples": 199 - len(column("sample"))}
    list(fg.load("plain.yaml").watch(source, engine="interpreted", **rest))
    expected = fg.load("plain.yaml").run(data.drop("time"), engine="interpreted")
    assert pl.read_csv("out.csv")[:199].equals(expected.to_polars()[:199])


@pytest.fixture
def old_broker(broker):
    """The broker behind a gate that refuses MQTT 5, in the words that 3.1.1 prescribes."""

    class Gate(socketserver.BaseRequestHandler):
        def handle(self):
            hello = self.request.recv(1000)
            if b"MQTT\x05" in hello:
                self.request.sendall(b"\x20\x02\x00\x01")
                return
            with socket.create_connection(("127.0.0.1", broker.port)) as inner, suppress(OSError):
                inner.sendall(hello)
                other = {inner: self.request, self.request: inner}
                while part := (line := select.select(other, [], [])[0][0]).recv(1000):
                    # In scraps, so that packets are cut anywhere.
                    for at in range(0, len(part), 7):
                        other[line].sendall(part[at : at + 7])

    with socketserver.ThreadingTCPServer(("127.0.0.1", 0), Gate) as gate:
        gate.daemon_threads = True
        threading.Thread(target=gate.serve_forever, args=(0.02,), daemon=True).start()
        yield f"mqtt://127.0.0.1:{gate.server_address[1]}"
        gate.shutdown()


def test_it_falls_back_to_the_older_protocol(broker, old_broker, monitor, until):
    published = broker.subscribe("alarms")
    for start in (0, 50):
        live = monitor("echo.yaml", f"{old_broker}/a", state="s", publish=f"{old_broker}/alarms")
        broker.publish(*(("a", row(t, 9 * (t % 50 == 49))) for t in range(start, start + 50)))
        until(lambda start=start: len(published) > start // 50)
        live.stop()
    assert [json.loads(line)["sample"] for line in published] == [49, 99]


@pytest.mark.parametrize("earlier", [None, "b"])
@pytest.mark.parametrize("version", [3, 5])
def test_a_session_is_brought_to_the_topic(broker, monitor, until, version, earlier):
    """A run may be killed before it subscribes, or the next may name another topic."""
    source = f"{broker.address}/{{}}?version={version}&client=me"
    if earlier:
        live = monitor("echo.yaml", source.format(earlier), state="s")
        broker.publish(*((earlier, row(t, 9 * (t == 3))) for t in range(4)))
        until(lambda: live.has(1))
        live.stop()
    else:
        client = broker.client("me")
        until(client.is_connected)
        broker.clients.pop().disconnect()
    live = monitor("echo.yaml", source.format("a"), state="s")
    broker.publish(("b", row(4, 0)), ("b", row(4.5, 9)))
    broker.publish(*(("a", row(t, 9 * (t == 9))) for t in range(4, 10)))
    until(lambda: live.has(1))
    assert live.alarms[0].time == 9


def test_properties_and_any_quality_of_service_leave_a_message_whole(broker, monitor, until):
    import paho.mqtt.client as paho

    live = monitor("echo.yaml", f"{broker.address}/+", by="topic", output="out-{stream}.csv")
    client = paho.Client(paho.CallbackAPIVersion.VERSION2, protocol=paho.MQTTv5)
    client.connect("127.0.0.1", broker.port)
    client.loop_start()
    broker.clients.append(client)
    for t, size in enumerate([0, 100, 127, 128, 20_000, 1]):
        properties = paho.Properties(paho.PacketTypes.PUBLISH)
        properties.UserProperty = ("note", "x" * size)
        payload = row(t, 9 * (t == 5), note="é" * (size // 4))
        client.publish("kühler", payload, t % 3, properties=properties).wait_for_publish(30)
    until(lambda: live.has(1))
    assert (live.alarms[0].stream, live.alarms[0].sample) == ("kühler", 5)


@pytest.mark.parametrize("by", ["level2", "unit"])
def test_a_fleet_takes_in_a_new_asset(broker, monitor, until, by):
    def send(unit, *values):
        broker.publish(*((f"plant/{unit}", row(t, y, unit=unit)) for t, y in enumerate(values)))

    live = monitor("echo.yaml", f"{broker.address}/plant/#", by=by)
    send("a", 1, 1.5, 1, 9)
    until(lambda: live.has(1))
    send("b", 1, 9)
    until(lambda: live.has(2))
    assert [(alarm.stream, alarm.sample) for alarm in live.alarms] == [("a", 3), ("b", 1)]


def test_bad_late_and_repeated_messages_are_counted_and_passed_over(broker, monitor, until, warned):
    live = monitor("echo.yaml", f"{broker.address}/plant/#", output="out.csv")
    good = [row(t, t / 10) for t in range(6)]
    bad = [b"\xff\x00", "[1, 2]", "", '{"time": 3', "7", row(9, "x" * 70_000)]
    payloads = [*good[:4], *bad, good[3], row(1.5, 0), f"\n{good[4]}\n", good[5], row(6, 9)]
    broker.publish(*(("plant/a", payload) for payload in payloads))
    broker.publish(("plant/b", row(7, 1)), ("plant/b", row(8, 9)))
    until(lambda: live.has(2))
    live.stop()
    assert column("time") == list(range(9))
    for told in ("nor a number, and is passed over (4 times", "over 64 kB", "is older than"):
        assert told in warned()
    assert 'For a fleet, give `by="level2"`' in warned()


def test_one_stamp_from_the_future_does_not_blind_it(broker, monitor, until, warned):
    live = monitor("echo.yaml", f"{broker.address}/a")
    broker.publish(*(("a", row(10**6 if t == 5 else t, 9 * (t == 20))) for t in range(21)))
    until(lambda: live.has(1), 30)


def test_a_silent_source_is_an_alarm(broker, monitor, until):
    live = monitor("echo.yaml", f"{broker.address}/a", stale="0.5 s")
    for start in (0, 4):
        broker.publish(*(("a", row(t, t / 10)) for t in range(start, start + 4)))
        until(lambda start=start: live.has(1 + start // 4))
    assert [(alarm.name, alarm.sample) for alarm in live.alarms] == [("silent", 4), ("silent", 8)]
    assert live.says("heard again")


def test_alarms_that_could_not_be_sent_wait_in_the_state(broker, run, write, until):
    published = broker.subscribe("alarms")
    write("a.csv", range(30))
    arguments = ("a.csv", "--state", "s", "--jsonl", "--publish", f"{broker.address}/alarms")
    broker.stop()
    first = run(*arguments)
    assert (first.err.count("No connection"), "3 alarms could not be sent" in first.err) == (
        1,
        True,
    )
    broker.start()
    for _ in range(2):
        assert run(*arguments).status == 0
    broker.publish(("alarms", "the end"))
    until(lambda: "the end" in published)
    assert published[:-1] == first.out.splitlines()


@pytest.mark.parametrize("is_stamped", [True, False])
def test_kills_and_restarts_of_the_broker_lose_and_repeat_nothing(broker, start, until, is_stamped):
    """Without stamps the values repeat, so only its ticket tells that a message was resent."""
    dice, published, sent = random.Random(1), broker.subscribe("alarms"), []
    stop, is_up = threading.Event(), threading.Lock()
    source = (
        f"{broker.address}/plant/#",
        "--by",
        "level2",
        "--publish",
        f"{broker.address}/alarms",
    )
    kept = ("--state", "s.state", "-o", "out-{stream}.csv", "--checkpoint-every", 0.05, *QUICK)

    def plant():
        while not stop.wait(0.01):
            y = 3 if len(sent) % 10 == 9 else len(sent) % 2
            payload = row(len(sent), y) if is_stamped else json.dumps({"y": y})
            # A publisher that is cut off sends again, and only a stamp could show that.
            with is_up:
                until(broker.clients[0].is_connected)
                broker.publish(("plant/a", payload), ("plant/b", payload))
            sent.append(y)

    def taken():
        return [
            json.loads(each.read_text())["samples"] for each in sorted(Path().glob("s-*.state"))
        ]

    process = start("echo.yaml", *source, *kept)
    assert "Listening" in process.stderr.readline()
    thread = threading.Thread(target=plant)
    thread.start()
    try:
        for kill in range(KILLS):
            before = sum(taken())
            until(lambda before=before: sum(taken()) > before)
            if kill in (KILLS // 3, 2 * KILLS // 3):
                with is_up:
                    broker.stop()
                    broker.start()
                    time.sleep(0.3)
            time.sleep(dice.uniform(0, 0.6))
            process.kill()
            process.wait()
            process = start("echo.yaml", *source, *kept)
    finally:
        stop.set()
        thread.join()
    until(lambda: min(taken()) >= len(sent) and "Listening" in process.stderr.readline())
    alarms = {(unit, at) for unit in "ab" for at, y in enumerate(sent) if y == 3}
    until(lambda: {(a["stream"], a["sample"]) for a in map(json.loads, published)} == alarms)
    process.terminate()
    assert process.wait() == 0
    assert column("echo", "out-a.csv") == column("echo", "out-b.csv") == sent
    assert len({json.loads(line)["id"] for line in published}) == len(alarms)


def test_tls_and_a_password_that_shows_nowhere(make_broker, certificate, start, run, monkeypatch):
    if shutil.which("mosquitto_passwd") is None:
        pytest.skip("needs the program mosquitto_passwd")
    secret = "correct horse"
    subprocess.run(["mosquitto_passwd", "-b", "-c", "users", "me", secret], check=True)
    certificate("broker")
    files = {"password_file": "users", "certfile": "broker.pem", "keyfile": "broker.key"}
    broker = make_broker(*(f"{key} {Path(name).resolve()}" for key, name in files.items()))
    address = f"mqtts://me@127.0.0.1:{broker.port}/a"
    monkeypatch.setenv("FAULTGRAPH_PASSWORD", secret + "?")
    refusals = [
        run(address),
        run(f"{address}?ca=broker.pem"),
        run(address.replace("me", f"me:{secret}")),
    ]
    for done, told in zip(
        refusals, ["not trusted", "refuses the connection", "must not hold"], strict=True
    ):
        assert (done.status, told in done.err, secret in done.err) == (2, True, False)

    Path("secret").write_text(secret + "\n")
    kept = ("--state", "s", "--report", "r.html", "--samples", 100, *QUICK)
    process = start("echo.yaml", f"{address}?ca=broker.pem&password_file=secret", *kept)
    assert "Listening" in process.stderr.readline()
    monkeypatch.setenv("FAULTGRAPH_PASSWORD", secret)
    fg.replay("zheng_jumps", f"{address}?ca=broker.pem", samples=100)
    said = "".join(process.communicate())
    assert "100 samples" in said
    assert secret not in said + Path("s").read_text() + Path("r.html").read_text()


@pytest.mark.parametrize(
    ("arguments", "told"),
    [
        ("{address}", "name a topic"),
        ("{address}/a/#/b", "# is the last"),
        ("{address}/a?certifcate=x", "Did you mean 'certificate'"),
        ("{address}/a --publish {address}/#", "name one topic"),
        ("{address}/a --state s -o out.parquet", "Write CSV"),
        ("{address}/a echo.yaml", "cannot be combined"),
        ("{closed}/a", "No connection to mqtt://127.0.0.1"),
        ("{address}/a --metrics here", "takes a port"),
    ],
)
def test_a_mistake_is_named(broker, run, arguments, told):
    closed = f"mqtt://127.0.0.1:{free_port()}"
    done = run(*arguments.format(address=broker.address, closed=closed).split())
    assert (done.status, told in done.err) == (2, True), done.err


def test_inspect_lists_the_tags(broker, cli):
    for tag in ("flow", "level"):
        broker.client().publish(f"plant/{tag}", "1.5", qos=1, retain=True).wait_for_publish()
    done = cli("inspect", f"{broker.address}/plant/#", "--wait", 1, "--json")
    assert [each["name"] for each in json.loads(done.out)["columns"]] == ["flow", "level"]


def test_metrics_show_each_statistic_beside_its_threshold(broker, monitor, plant, until):
    parser = pytest.importorskip("prometheus_client.parser")
    data = plant(200).with_columns(
        pl.when(pl.col("time") != 5).then("y"), time=pl.col("time") + time.time() - 200
    )
    data.write_csv("a.csv")
    expected = fg.load("plain.yaml").run("a.csv", record="detector.statistic", engine="interpreted")
    port = free_port()
    monitor("plain.yaml", f"{broker.address}/a", metrics=port)
    fg.replay("a.csv", f"{broker.address}/a", speed=1e6)

    def scraped():
        with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(
            f"http://127.0.0.1:{port}/metrics"
        ) as page:
            families = parser.text_string_to_metric_families(page.read().decode())
        return {
            each.name.removeprefix("faultgraph_"): each.value
            for one in families
            for each in one.samples
        }

    until(lambda: scraped().get("samples_total") == 200)
    found = scraped()
    assert 100 < found.pop("lag_seconds") < 400
    assert found == {
        "samples_total": 200,
        "missing_samples_total": 1,
        "alarms_total": len(expected.alarms),
        "statistic": expected["detector.statistic"][-1],
        "threshold": 6,
    }


def test_an_asset_with_one_reading_does_not_hold_up_the_others(broker, monitor, until):
    source = f"{broker.address}/plant/#?version=3"
    live = monitor("echo.yaml", source, by="level2", state="s")
    values = [9 if at == 99 else at % 2 for at in range(101)]
    broker.publish(("plant/b/y", "1"), *(("plant/a/y", str(value)) for value in values))
    until(lambda: live.has(1), 40)
    assert (live.alarms[0].stream, live.alarms[0].sample) == ("a", 99)

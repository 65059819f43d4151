"""The manual's systemd unit, with a broker of our own in place of the plant's."""

import json
import os
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from brokers import free_port

PAGE = next((Path(__file__).parents[3] / "docs").rglob("live.md"))
UNIT = re.search(r"```ini\n(.*?)```", PAGE.read_text("utf-8"), re.DOTALL)[1].replace(
    "/opt/faultgraph/bin/faultgraph", f"{sys.executable} -m faultgraph"
)


@pytest.mark.skipif(not shutil.which("systemd-analyze"), reason="needs systemd-analyze")
def test_systemd_finds_no_fault_in_it():
    Path("monitor.service").write_text(UNIT)
    done = subprocess.run(["systemd-analyze", "verify", "./monitor.service"], capture_output=True)
    assert (done.returncode, b"monitor.service" in done.stderr) == (0, False), done.stderr


@pytest.mark.skipif(not shutil.which("mosquitto_passwd"), reason="needs mosquitto_passwd")
def test_its_command_publishes_an_alarm_and_stops_when_asked(make_broker, certificate, until):
    pytest.importorskip("prometheus_client")
    here, port = Path.cwd(), free_port()
    subprocess.run(["mosquitto_passwd", "-b", "-c", "users", "monitor", "secret"], check=True)
    Path("password").write_text("secret\n")
    Path("faultgraph").mkdir()
    certificate("broker")
    broker = make_broker(
        *("allow_anonymous true", f"password_file {here}/users", f"listener {port} 127.0.0.1"),
        *(f"certfile {here}/broker.pem", f"keyfile {here}/broker.key"),
    )
    line = re.search(r"ExecStart=(.*)", UNIT.replace("\\\n", ""))[1]
    ours = {"broker.example": f"127.0.0.1:{port}", "9464": free_port(), "%d": here, "%S": here}
    assert all(word in line for word in ours)
    line = re.sub("|".join(ours), lambda word: str(ours[word[0]]), line)
    published, environment = (
        broker.subscribe("alarms"),
        {**os.environ, "SSL_CERT_FILE": "broker.pem"},
    )
    with subprocess.Popen(
        shlex.split(line), env=environment, stderr=subprocess.PIPE, text=True
    ) as service:
        try:
            assert any("Listening" in said for said in service.stderr)
            flow = np.random.default_rng(0).normal(size=300) + 9 * (np.arange(300) >= 200)
            readings = (json.dumps({"time": t, "flow": y}) for t, y in enumerate(flow))
            broker.publish(*(("plant/pump7", reading) for reading in readings))
            until(lambda: published)
        finally:
            service.terminate()
        assert service.wait() == 0
    assert json.loads(published[0])["stream"] == "pump7"
    assert json.loads(Path("faultgraph/plant-pump7.state").read_text())["samples"] > 200

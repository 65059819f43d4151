import json
import signal
import subprocess
import sys
from http.client import HTTPConnection
from urllib.parse import urlsplit

import pytest

import faultgraph as fg
from faultgraph.view.editor.saving import OpenFile
from faultgraph.view.editor.session import EditSession
from faultgraph.view.editor.supply import Supply
from faultgraph.view.live.server import listen, serving
from faultgraph.view.live.session import Session


def fetch(address, path="/", query=None, body=None, **headers):
    parts = urlsplit(address)
    connection = HTTPConnection(parts.hostname, parts.port, timeout=120)
    target = f"{path}?{parts.query if query is None else query}"
    connection.request("GET" if body is None else "POST", target, body, headers)
    with connection.getresponse() as response:
        answer = response.status, response.read().decode()
    connection.close()
    return answer


@pytest.fixture(scope="module")
def address():
    session = Session(fg.load("zheng_jumps"), lambda _: None, samples=20, engine="interpreted")
    with listen() as listener, serving(session, listener) as found:
        assert listener.getsockname()[0] == "127.0.0.1"
        yield found


@pytest.mark.parametrize("query", ["", "token=", "token=wrong", "token=%C3%A9"])
def test_all_needs_the_token(address, query):
    assert fetch(address, query=query)[0] == 403
    assert fetch(address, "/ask", query, '{"action": "goto", "number": 7}')[0] == 403
    assert json.loads(fetch(address, "/ask", body="{}")[1])["parts"]["place"]["sample"] == -1


@pytest.mark.parametrize(
    ("headers", "status"),
    [
        ({"Host": "localhost:9", "Origin": "http://localhost:9"}, 200),
        ({"Host": "other.example"}, 403),
        ({"Host": "localhost.other.example:80"}, 403),
        ({"Host": "localhost:1@other.example"}, 403),
        ({"Origin": "http://other.example"}, 403),
        ({"Origin": "http://127.0.0.1:9"}, 403),
        ({"Origin": "null"}, 403),
    ],
)
def test_host_and_origin_are_checked(address, headers, status):
    assert fetch(address, "/ask", body="{}", **headers)[0] == status


@pytest.mark.parametrize("path", ["/live.js", "/web/live.js", "/../pyproject.toml", "/%2e%2e/"])
def test_no_file_is_served_by_path(address, path):
    assert fetch(address, path)[0] == 404


@pytest.mark.parametrize(
    "body", ["", "[]", '{"number": "1"}', '{"file": "a"}', "[" * 100_000], ids=len
)
def test_a_malformed_request_is_refused(address, body):
    assert fetch(address, "/ask", body=body)[0] == 400


def test_the_command_serves_until_it_is_interrupted(chain, tmp_path):
    (tmp_path / "a.csv").write_text("pump,y\n1,2\n3,4\n")
    arguments = [chain.document.file, tmp_path / "a.csv", "--input", "u=pump", "--set", "na=1"]
    with subprocess.Popen(
        [sys.executable, "-m", "faultgraph", "view", *arguments],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        # A test run that was started in the background would pass on that it ignores Ctrl-C.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        try:
            address = process.stdout.readline().strip()
            assert "<title>chain · faultgraph</title>" in fetch(address)[1]
            answer = json.loads(fetch(address, "/ask", body='{"action": "goto", "number": 1}')[1])
            assert answer["parts"]["place"]["wires"]["regressor.phi"]["tip"].endswith("[2, 1]")
            process.send_signal(signal.SIGINT)
            assert "Traceback" not in process.communicate(timeout=120)[1]
            assert process.returncode == 0
        finally:
            process.kill()


def test_the_command_tells_of_mistakes(cli, address):
    busy = cli("view", "zheng_jumps", "--port", urlsplit(address).port)
    assert (busy.status, "Name no port" in busy.err) == (2, True)
    hungry = cli("view", "rls_cusum")
    assert (hungry.status, "needs data" in hungry.err) == (2, True)


def test_the_editor_is_guarded_alike_and_only_it_writes(address, tmp_path):
    file, body = tmp_path / "a.yaml", '{"action": "save", "text": "inputs: [y]"}'
    with listen() as listener, serving(EditSession(OpenFile(file), Supply()), listener) as editor:
        assert fetch(editor, query="")[0] == fetch(editor, "/ask", "token=", body)[0] == 403
        for headers in ({"Host": "other.example"}, {"Origin": "http://other.example"}):
            assert fetch(editor, "/ask", body=body, **headers)[0] == 403
        for odd in ('{"action": "save", "file": "b.yaml"}', '{"entries": [1]}'):
            assert fetch(editor, "/ask", body=odd)[0] == 400
        assert "no action 'save'" in fetch(address, "/ask", body=body)[1]
        assert not file.exists()
        assert fetch(editor, "/ask", body=body)[0] == 200
    assert file.read_text() == "inputs: [y]"

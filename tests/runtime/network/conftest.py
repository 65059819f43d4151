import datetime
import ipaddress
import threading
import warnings
from pathlib import Path

import pytest
from brokers import MOSQUITTO, Broker

import faultgraph as fg


@pytest.fixture
def make_broker(tmp_path):
    pytest.importorskip("paho.mqtt")
    if MOSQUITTO is None:
        pytest.skip("needs the program mosquitto")
    brokers = []
    yield lambda *settings: brokers.append(Broker(tmp_path, *settings)) or brokers[-1]
    for broker in brokers:
        broker.close()


@pytest.fixture
def broker(make_broker):
    return make_broker()


class Monitor(threading.Thread):
    """Watches in the background, and gathers the alarms and the warnings."""

    def __init__(self, graph, source, **options):
        super().__init__(daemon=True)
        self.watch = fg.load(graph).watch(source, **{"engine": "interpreted", **options})
        self.alarms, self.error = [], None
        self.start()

    def run(self):
        try:
            self.alarms.extend(self.watch)
        except Exception as error:
            self.error = error

    def says(self, text):
        if self.error:
            raise self.error
        return any(text in note for note in self.watch.notes)

    def has(self, count):
        if self.error:
            raise self.error
        return len(self.alarms) >= count

    def stop(self):
        self.watch.stop()
        self.join(60)
        assert self.has(0)


@pytest.fixture
def monitor(until):
    """Starts a monitor, and on a broker waits until it listens."""
    started = []

    def start(graph, source, **options):
        started.append(each := Monitor(graph, source, **options))
        until(lambda: not source.startswith("mqtt") or each.says("Listening to"), 30)
        return each

    yield start
    for each in started:
        each.watch.stop()
        each.join(60)


@pytest.fixture
def warned():
    """All the warnings so far, as one text."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", fg.FaultgraphWarning)
        yield lambda: "\n".join(str(each.message) for each in caught)


@pytest.fixture
def certificate():
    """Writes NAME.pem and NAME.key: a certificate for the loopback address, signed by itself."""
    x509 = pytest.importorskip("cryptography.x509")
    from cryptography.hazmat.primitives import hashes, serialization
    from cryptography.hazmat.primitives.asymmetric import rsa

    def make(name):
        key, pem = rsa.generate_private_key(65537, 2048), serialization.Encoding.PEM
        subject = x509.Name([x509.NameAttribute(x509.NameOID.COMMON_NAME, name)])
        places = [x509.IPAddress(ipaddress.ip_address("127.0.0.1"))]
        places.append(x509.UniformResourceIdentifier(f"urn:{name}"))
        now, day = datetime.datetime.now(datetime.UTC), datetime.timedelta(days=1)
        draft = x509.CertificateBuilder(subject, subject, key.public_key(), 1, now - day, now + day)
        draft = draft.add_extension(x509.SubjectAlternativeName(places), critical=False)
        Path(f"{name}.pem").write_bytes(draft.sign(key, hashes.SHA256()).public_bytes(pem))
        plain = serialization.PrivateFormat.TraditionalOpenSSL, serialization.NoEncryption()
        Path(f"{name}.key").write_bytes(key.private_bytes(pem, *plain))

    return make

import http.server
import threading

import pytest

import beeopt
from beeopt.client.proxies import proxy_remedy


@pytest.fixture(autouse=True)
def no_settings_of_the_site(monkeypatch):
    for name in ("grpc_proxy", "https_proxy", "http_proxy", "no_grpc_proxy", "no_proxy"):
        monkeypatch.delenv(name, raising=False)


@pytest.fixture
def proxy(monkeypatch):
    """One that refuses every tunnel, and lists those that it was asked for."""
    asked = []

    class Refusing(http.server.BaseHTTPRequestHandler):
        def do_CONNECT(self):
            asked.append(self.path)
            self.send_error(403)

    with http.server.HTTPServer(("127.0.0.1", 0), Refusing) as server:
        threading.Thread(target=server.serve_forever, args=[0.02]).start()
        monkeypatch.setenv("https_proxy", f"http://user:secret@127.0.0.1:{server.server_port}/")
        yield asked
        server.shutdown()


def test_a_proxy_that_bars_the_way_is_named_without_its_password(shared_server, proxy):
    address = f"head.localhost:{shared_server.port}"
    with pytest.raises(beeopt.UnreachableError, match=r"https_proxy.*add head\S+ to no_proxy") as e:
        beeopt.connect(address, timeout=1)
    assert set(proxy) == {address}
    assert "secret" not in str(e.value)


def test_a_server_on_loopback_is_reached_around_the_proxy(shared_server, proxy):
    beeopt.connect(shared_server.address).close()
    assert proxy == []


@pytest.mark.parametrize(
    ("settings", "host", "blamed"),
    [
        ({}, "node.example", True),
        ({"no_proxy": "other, .Example"}, "node.example", False),
        ({"no_proxy": "192.0.2.0/24"}, "192.0.2.7", False),
        ({"no_proxy": "192.0.2.0/30,"}, "192.0.2.7", True),
        ({"no_proxy": "example", "no_grpc_proxy": "other"}, "node.example", True),
        ({"grpc_proxy": ""}, "node.example", False),
        ({"https_proxy": "socks5://gate.example"}, "node.example", False),
    ],
)
def test_a_proxy_is_blamed_only_where_grpc_uses_it(monkeypatch, settings, host, blamed):
    for name, value in ({"http_proxy": "http://gate.example:3128"} | settings).items():
        monkeypatch.setenv(name, value)
    assert bool(proxy_remedy(host)) == blamed

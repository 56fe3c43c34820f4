"""Solutions at a URL, on servers that misbehave."""

import contextlib
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from types import SimpleNamespace

import pytest

from rdbench import InputError
from rdbench.base import downloads


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.agents.append(self.headers["User-Agent"])
        with contextlib.suppress(OSError):
            getattr(self, self.path.strip("/"))()

    def answer(self, status, body=b"", **headers):
        self.send_response(status)
        for name, value in headers.items():
            self.send_header(name, value)
        self.end_headers()
        self.wfile.write(body)

    def file(self):
        self.answer(200, b"content")

    def busy(self):
        self.file() if len(self.server.agents) > 2 else self.answer(503)

    def gone(self):
        self.answer(404)

    def down(self):
        self.answer(503)

    def circle(self):
        self.answer(302, Location="/circle")

    def slow_body(self):
        self.answer(200)
        self.drip()

    def slow_headers(self):
        self.wfile.write(b"HTTP/1.0 200 OK\r\nSlow: ")
        self.drip()

    def drip(self):
        while not self.server.is_over.wait(0.05):
            self.wfile.write(b"a")

    def long_redirect(self):
        self.answer(302, Location="/file")
        for self.server.megabytes in range(300):
            self.wfile.write(bytes(1 << 20))

    def log_message(self, *_):
        pass


@pytest.fixture
def server(monkeypatch):
    monkeypatch.setattr("pooch.core.time", SimpleNamespace(sleep=lambda _: None))
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.agents, server.is_over, server.megabytes = [], threading.Event(), 0
        server.fetch = lambda path: downloads.fetch(
            f"http://127.0.0.1:{server.server_port}/{path}", None, 1000
        ).read_bytes()
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        yield server
        server.is_over.set()
        server.shutdown()


def test_a_busy_server_is_tried_again_by_a_client_that_names_itself(server):
    assert server.fetch("busy") == b"content"
    assert [agent.split("/")[0] for agent in server.agents] == ["rdbench"] * 3


@pytest.mark.parametrize(
    ("path", "cause", "requests"),
    [("gone", "HTTP 404", 1), ("down", "503 Server Error", 4), ("circle", "30 redirects", 4 * 31)],
)
def test_a_failure_is_named(server, path, cause, requests):
    with pytest.raises(InputError, match=cause):
        server.fetch(path)
    assert len(server.agents) == requests


@pytest.mark.parametrize("path", ["slow_body", "slow_headers"])
def test_a_server_that_drips_is_given_up(server, monkeypatch, tmp_path, path):
    monkeypatch.setattr(downloads, "HEAD_START", 0.3)
    monkeypatch.setenv("RDBENCH_CACHE", str(tmp_path))
    with pytest.raises(InputError, match="too slow"):
        server.fetch(path)
    assert list((tmp_path / "solutions").iterdir()) == []


def test_the_body_of_a_redirect_is_not_read(server):
    assert server.fetch("long_redirect") == b"content"
    assert server.megabytes < 100

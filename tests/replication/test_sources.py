import hashlib
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest

from replication.errors import ReplicationError
from replication.sources import Pin, acquire

GOOD = b"the pinned bytes"


@pytest.fixture
def server(monkeypatch):
    """Answers on loopback with each of `replies` in turn: bytes, a status, or None to hang."""
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    release = threading.Event()

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            reply = http.replies.pop(0)
            if reply is None:
                release.wait(10)
            elif isinstance(reply, int):
                self.send_error(reply)
            else:
                self.send_response(200)
                self.end_headers()
                self.wfile.write(reply)

    http = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
    http.replies = []
    threading.Thread(target=http.serve_forever, args=(0.01,), daemon=True).start()
    yield http
    release.set()
    http.shutdown()
    http.server_close()


@pytest.fixture
def fetch(server, tmp_path):
    url = f"http://127.0.0.1:{server.server_port}/file"
    pin = Pin("wdi/file.csv", hashlib.sha256(GOOD).hexdigest(), url)

    def run(*replies, **changes):
        server.replies = list(replies)
        data = {"mirrors": [tmp_path / "mirror"], "download": True, "timeout": 0.3, "retries": 1}
        return acquire(
            "crises", [pin], data | {"allow_synthetic": True} | changes, tmp_path / "raw"
        )

    return run


def place(folder, content):
    (folder / "wdi").mkdir(parents=True)
    (folder / "wdi/file.csv").write_bytes(content)


def test_a_download_is_retried(fetch, tmp_path):
    assert not fetch(503, GOOD)["synthetic"]
    assert (tmp_path / "raw/wdi/file.csv").read_bytes() == GOOD


def test_time_outs_and_retries_are_bounded(fetch, server):
    assert fetch(None, None, GOOD)["missing"] == ["wdi/file.csv"]
    assert server.replies == [GOOD]


def test_a_damaged_download_is_refused_by_name(fetch, tmp_path):
    with pytest.raises(ReplicationError, match=r"refused the download of wdi/file\.csv"):
        fetch(b"cut", b"cut")
    assert not list((tmp_path / "raw/wdi").iterdir())


def test_downloading_can_be_switched_off(fetch, server):
    assert fetch(GOOD, download=False)["synthetic"]
    assert server.replies == [GOOD]


def test_the_mirror_comes_before_the_network(fetch, server, tmp_path):
    place(tmp_path / "mirror", GOOD)
    assert fetch(GOOD)["changed"] == [] and server.replies == [GOOD]


def test_a_damaged_mirror_copy_is_refused_by_name(fetch, tmp_path, capsys):
    place(tmp_path / "mirror", b"damaged")
    with pytest.raises(ReplicationError, match=r"refused .*mirror/wdi/file\.csv"):
        fetch(download=False)
    assert not fetch(GOOD)["synthetic"]
    assert "mirror/wdi/file.csv" in capsys.readouterr().err


def test_a_user_s_file_is_used_and_reported(fetch, tmp_path):
    place(tmp_path / "mirror", GOOD)
    place(tmp_path / "raw", b"newer")
    assert fetch(GOOD)["changed"] == ["wdi/file.csv"]
    assert (tmp_path / "raw/wdi/file.csv").read_bytes() == b"newer"

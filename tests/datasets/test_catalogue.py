import hashlib
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import numpy as np
import pytest
from support.methods import choices

from hsigraph import InputError, load_scene
from hsigraph.datasets import scene_names
from hsigraph.datasets.download import RemoteFile, fetch

CONTENT = b"the published bytes"


@pytest.fixture
def server(tmp_path, monkeypatch):
    """Serves the file under /good, a changed one under /bad, half of it under /cut, and 403 elsewhere."""
    requests = []

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            folder = self.path.split("/")[1]
            requests.append(folder)
            body = {"good": CONTENT, "bad": CONTENT.upper(), "cut": CONTENT[:5]}.get(folder)
            if folder == "busy" and requests.count(folder) > 2:
                body = CONTENT
            self.send_response(200 if body else 503 if folder == "busy" else 403)
            self.send_header("Content-Length", str(len(CONTENT) if body else 0))
            self.end_headers()
            self.wfile.write(body or b"")

        def log_message(self, *args):
            pass

    monkeypatch.delenv("HSIGRAPH_OFFLINE")
    monkeypatch.setenv("NO_PROXY", "127.0.0.1")
    monkeypatch.setenv("HSIGRAPH_DATA", str(tmp_path))
    monkeypatch.setenv("HSIGRAPH_CACHE", str(tmp_path / "cache"))
    with HTTPServer(("127.0.0.1", 0), Handler) as http:
        threading.Thread(target=http.serve_forever, args=(0.01,), daemon=True).start()
        http.base = f"http://127.0.0.1:{http.server_port}"
        http.requests = requests
        yield http
        http.shutdown()


def remote(server, *folders):
    urls = tuple(f"{server.base}/{folder}/a.mat" for folder in folders)
    return RemoteFile("a.mat", hashlib.sha256(CONTENT).hexdigest(), urls)


def test_tries_mirrors_in_turn_then_uses_and_repairs_the_cache(server):
    file = remote(server, "refused", "bad", "cut", "good")
    assert fetch(file).read_bytes() == fetch(file).read_bytes() == CONTENT
    assert server.requests == ["refused", "bad", "cut", "good"]
    fetch(file).write_bytes(b"damaged")
    assert fetch(file).read_bytes() == CONTENT


def test_a_busy_server_is_tried_again(server, monkeypatch):
    pauses = []
    monkeypatch.setattr("time.sleep", pauses.append)
    assert fetch(remote(server, "busy")).read_bytes() == CONTENT
    assert server.requests == ["busy"] * 3
    assert 0 < pauses[0] < pauses[1]


def test_failure_says_what_to_fetch_and_where_to_put_it(server, tmp_path):
    with pytest.raises(
        FileNotFoundError, match=f"403.*checksum.*Fetch {server.base}/refused/a.mat.*{tmp_path}"
    ):
        fetch(remote(server, "refused", "bad"))
    assert not list((tmp_path / "cache" / "scenes").iterdir())


def test_the_users_mirror_comes_first(server, monkeypatch):
    monkeypatch.setenv("HSIGRAPH_MIRROR", f"{server.base}/good/")
    fetch(remote(server, "refused"))
    assert server.requests == ["good"]


def test_the_data_folder_wins_and_is_checked_but_never_changed(server, tmp_path):
    (tmp_path / "a.mat").write_bytes(CONTENT)
    assert fetch(remote(server, "good")) == tmp_path / "a.mat"
    (tmp_path / "a.mat").write_bytes(b"mine")
    with pytest.raises(InputError, match="checksum"):
        fetch(remote(server, "good"))
    assert (tmp_path / "a.mat").read_bytes() == b"mine"
    assert not server.requests


@pytest.mark.parametrize(
    ("name", "shape", "n_classes"),
    [
        ("indian_pines", (145, 145, 200), 16),
        ("salinas_a", (83, 86, 204), 6),
        ("samson", (95, 95, 156), 3),
        ("jasper_ridge", (100, 100, 198), 4),
    ],
)
def test_public_scenes(name, shape, n_classes, public_scene):
    scene = public_scene(name)
    classes = set(np.unique(scene.truth)) - {0}
    assert scene.cube.shape == shape
    assert len(classes) == n_classes
    assert classes <= set(scene.class_names)


def test_each_scene_has_a_config():
    assert set(choices("scene")) >= set(scene_names())
    with pytest.raises(InputError, match="salinas_a"):
        load_scene("salinasA")

import http.client
import json
import socket
from urllib.parse import urlsplit

from experiments.browser import served
from hsigraph.cli import main


def test_only_the_page_itself_is_served(run):
    def ask(path, body=None, **headers):
        connection = http.client.HTTPConnection("127.0.0.1", address.port)
        connection.request("GET" if body is None else "POST", path, body, headers)
        response = connection.getresponse()
        return response.status, response.read()

    with served(run) as (url, _):
        own = (address := urlsplit(url)).path
        edit = json.dumps({"action": "rename", "name": "cluster 1", "to": "clay"})
        for route in ("", "main.js", "api/state", "api/pixel/0/5/5", "tiles/0/map/0/0/0/0"):
            assert ask(own + route)[0] == ask(own + route, Host="localhost:9000")[0] == 200
            assert ask("/" + route)[0] == ask(own[:-2] + "/" + route)[0] == 403
            assert ask(own + route, Host="site.example")[0] == 403
        assert ask("/api/edit", edit)[0] == ask(own + "api/edit", edit, Origin="http://127.0.0.1:1")[0] == 403
        assert ask(own + "api/edit", " " * 600_000 + edit)[0] == 413
        assert ask(own + "metrics.json")[0] == ask(own + "..%2Fserver.py")[0] == 404
        for bad in (
            "[",
            "[]",
            '{"action": "export"}',
            '{"action": "merge"}',
            '{"action": "teach", "pixels": 3}',
        ):
            assert b"error" in ask(own + "api/edit", bad)[1]
        assert b"error" in ask(own + "api/export", '{"folder": "elsewhere"}')[1]
        assert not (run / "edits.json").exists()
        assert b"clay" in ask(own + "api/edit", edit, Origin=f"http://{address.netloc}")[1]


def test_bad_arguments(run, capsys):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        assert main(["view", "run", f"port={taken.getsockname()[1]}"]) == 1
    assert "port=0" in capsys.readouterr().err
    for arguments in (["run", "port=many"], ["run", "n_clusters=3"], ["absent.hdr"]):
        assert main(["view", *arguments]) == 1
        assert capsys.readouterr().err.count("\n") == 1

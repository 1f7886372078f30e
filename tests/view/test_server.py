import base64
import http.client
import json
import re
import socket
from pathlib import Path
from urllib.parse import urlsplit

import numpy as np
import pyogrio
import pytest

from hsigraph.cli import main
from hsigraph.view import Viewer, uploads
from hsigraph.view.routes import routes


@pytest.fixture
def ask(run, serve):
    """A function that gives the status and the body. A route that starts with a slash has no token."""

    def ask(route, body=None, **headers):
        connection = http.client.HTTPConnection("127.0.0.1", address.port)
        text = json.dumps(body) if isinstance(body, dict) else body
        path = route if route.startswith("/") else address.path + route
        connection.request("GET" if body is None else "POST", path, text, headers)
        response = connection.getresponse()
        return response.status, response.read()

    ask.address = address = urlsplit(serve(run))
    return ask


def upload(ask, *paths, **details):
    parts = {Path(path).suffix: base64.b64encode(Path(path).read_bytes()).decode() for path in paths}
    return json.loads(ask("api/import", {"parts": parts, **details})[1])


def test_every_route_is_guarded(run, ask):
    for route in routes(Viewer(run)):
        path = re.sub("{.*?}", "0", route.path.replace("{layer}", "map").replace("{name}", "main.js"))[1:]
        body = "{}" if "POST" in route.methods else None
        assert ask("/" + path, body)[0] == ask(f"{ask.address.path[:-2]}/{path}", body)[0] == 403
        assert (
            ask(path, body, Host="site.example")[0] == ask(path, body, Origin="http://127.0.0.1:1")[0] == 403
        )
        if body:
            assert ask(path, " " * (28_000_000 if "import" in path else 600_000))[0] == 413
            for key in ("folder", "file", "path"):
                assert b"error" in ask(path, {key: "elsewhere"})[1]
        else:
            assert ask(path)[0] == ask(path, Host="localhost:9000")[0] == 200
    assert ask("metrics.json")[0] == ask("..%2Fserver.py")[0] == 404
    assert not [*run.glob("edits.json"), *run.glob("export*"), *run.glob("check*")]


def test_a_bad_request_changes_nothing(run, ask):
    for bad in (
        "[",
        "[]",
        {"action": "export"},
        {"action": "merge"},
        {"action": "teach", "pixels": 3},
        {"action": "import", "path": "plots.geojson"},
        {"action": "import", "classes": [], "parts": [{}]},
        {"action": "delete_answer", "answer": [0]},
    ):
        assert b"error" in ask("api/edit", bad)[1]
    assert b"not open" in ask("api/check/result", {"digest": str(run)})[1]
    assert b"1 to 10,000" in ask("api/check/start", {"n": 0})[1]
    assert not (run / "edits.json").exists()
    edit = {"action": "rename", "name": "cluster 1", "to": "clay"}
    assert b"clay" in ask("api/edit", edit, Origin=f"http://{ask.address.netloc}")[1]


def test_an_upload_is_of_known_kinds_and_of_a_limited_size(run, plots, ask, monkeypatch):
    for ending in (".vrt", "/../plots.geojson", ".dbf"):
        assert b"Choose one file" in ask("api/import", {"parts": {ending: ""}})[1]
    for ending in (".geojson", ".gpkg", ".csv", ".xlsx"):
        Path(f"bad{ending}").write_text("nonsense")
        assert "/" not in upload(ask, f"bad{ending}")["error"].replace("n/a", "")
    about, _, geometries, columns = pyogrio.raw.read("plots.geojson")
    pyogrio.raw.write(
        "plots.shp", geometries, columns, about["fields"], crs="EPSG:4326", geometry_type="Polygon"
    )
    assert "together" in upload(ask, "plots.shp")["error"]
    with monkeypatch.context() as patch:
        patch.setattr(uploads, "LARGEST_UPLOAD", 100)
        assert "method.answers=FILE" in upload(ask, "plots.geojson")["error"]
    assert not (run / "edits.json").exists()

    state = upload(ask, "plots.shp", "plots.shx", "plots.dbf", "plots.prj")
    assert {(one["name"], one["code"]) for one in state["classes"]} == {square[2:] for square in plots}
    Path("points.csv").write_text("row,column,class\n30,30,road\n31,40,road")
    assert upload(ask, "points.csv", kind="paint")["changed"] == 2


def test_a_check_is_that_of_the_command_and_outlasts_a_new_name_but_not_a_new_map(run, ask, capsys):
    def post(route, **body):
        return json.loads(ask(f"api/{route}", body)[1])

    check = post("check/start", n=8)
    assert check["folder"] == str(run)
    labels = np.load(run / "labels.npy")
    for number, (_, row, col) in enumerate(check["points"][:6]):
        text = ["?", "water"][number] if number < 2 else f"cluster {labels[row, col] + 1}"
        post("check/answer", digest=check["digest"], number=number, text=text)
    result = post("check/result", digest=check["digest"])["result"]

    post("edit", action="rename", name=text, to="clay")
    renamed = post("check/start", n=8)
    assert renamed["points"] == check["points"] and renamed["answers"][5:] == ["clay", "", ""]
    assert post("check/result", digest=renamed["digest"])["result"]["counts"] == result["counts"]
    assert post("export", only_if_changed=True)["folder"] == renamed["folder"]
    assert main(["check", renamed["folder"]]) == 0
    assert "from 5 points" in capsys.readouterr().out

    post("edit", action="teach", pixels=[[30, 30]], name="road", sheet=0)
    assert post("check/start", n=8)["answers"] == [""] * 8
    post("edit", action="undo")
    assert post("check/start", n=8)["folder"] == renamed["folder"]


def test_bad_arguments(run, capsys):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        assert main(["view", "run", f"port={taken.getsockname()[1]}"]) == 1
    assert "port=0" in capsys.readouterr().err
    for arguments in (["run", "port=many"], ["run", "n_clusters=3"], ["absent.hdr"]):
        assert main(["view", *arguments]) == 1
        assert capsys.readouterr().err.count("\n") == 1

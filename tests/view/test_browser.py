"""The page, in Chromium. A tab ends with an error if its page had any."""

import csv
import json
import re
from pathlib import Path

import numpy as np
import pytest
import rasterio
from scipy.spatial import ConvexHull, Delaunay

from experiments.browser import CHROMIUM, chromium, served, tab
from hsigraph.cli import main
from hsigraph.view import Viewer

pytestmark = pytest.mark.skipif(
    not CHROMIUM, reason="no chromium on the PATH; on Debian: apt install chromium"
)
MARKUP = '<img src=x onerror="alert(1)">'


@pytest.fixture(scope="module")
def browser():
    with chromium() as opened:
        yield opened


@pytest.fixture
def user(browser, serve):
    """In a narrow window. It is closed before the servers stop."""
    with tab(browser, 800, 700) as opened:
        opened.page.set_default_timeout(60_000)
        yield opened


def names_on_the_map(folder):
    viewer = Viewer(folder)
    return np.array([*viewer.names, ""])[viewer.labels()]


def on_the_canvas(user, pixels, canvas="map"):
    """The RGBA at the middle of each pixel."""
    read = """([id, pixels]) => {
      const [x, y, zoom] = JSON.parse(document.getElementById("map").dataset.view);
      const context = document.getElementById(id).getContext("2d");
      const { data, width } = context.getImageData(0, 0, context.canvas.width, context.canvas.height);
      const starts = pixels.map(([r, c]) => 4 * (~~(y + (r + 0.5) * zoom) * width + ~~(x + (c + 0.5) * zoom)));
      return starts.map((start) => [...data.subarray(start, start + 4)]);
    }"""
    return np.array(user.page.evaluate(read, [canvas, np.asarray(pixels).tolist()]))


def assert_usable(user):
    """Nothing sticks out sideways, and every control in sight has a name and can be reached with Tab."""
    faults = """() => [...document.querySelectorAll("button, input, select")].filter((one) => {
      const name = one.ariaLabel || one.labels[0]?.textContent || (one.tagName === "BUTTON" && one.textContent);
      const isUsable = /[a-z0-9]/i.test(name || "") && one.tabIndex >= 0;
      return one.checkVisibility() && !(isUsable && one.getBoundingClientRect().right <= innerWidth);
    }).map((one) => one.outerHTML)"""
    assert user.page.evaluate(faults) == []


def test_from_clusters_to_an_exported_map(run, browser, serve):
    before = {path.name: path.read_bytes() for path in run.iterdir() if path.is_file()}
    with tab(browser) as user:
        page = user.page
        with served(run) as (url, _):
            user.open(url)
            user.click(20, 31)
            assert user.marked_pixel() == (20, 31)
            x, y = map(float, re.findall(r"[xy] ([-\d.]+)", page.inner_text("#cursor")))
            with rasterio.open(run / "labels.tif") as written:
                assert (x, y) == pytest.approx(written.xy(20, 31), abs=0.1 * written.res[0])
            assert page.locator("#spectrum path").count() > 3

            colors = page.eval_on_selector_all("#legend [type=color]", "all => all.map(input => input.value)")
            page.locator("#count").fill("7")
            user.settle()
            assert len(user.names()) == 7
            assert [page.locator("#legend [type=color]").nth(i).input_value() for i in range(4)] == colors

            for place in (1, 5):
                page.locator("#legend [type=checkbox]").nth(place).check()
            user.press("m")
            page.locator("#legend .name").first.fill(MARKUP)
            user.press("Enter")
            assert user.names()[:2] == [MARKUP, "cluster 2"] and len(user.names()) == 6

            user.new_class("clay")
            user.drag((40, 50), (40, 52), (40, 54))
            taught = user.names()
            user.new_class("mistake")
            user.click(10, 20)
            assert "mistake" in user.names()
            user.press("Control+z")
            assert user.names() == taught and "clay" in taught

        user.open(serve(run))  # the first server was killed
        assert user.names() == taught and page.is_enabled("#redo")
        user.press("o", "d")
        page.locator("#opacity").fill("1")
        user.press("Escape")
        shown = on_the_canvas(user, np.argwhere(np.ones((48, 60)))).reshape(48, 60, 4)
        exported = user.export()
        page.select_option("#layer", "novelty")
        page.mouse.wheel(0, -500)
        user.settle()

    with rasterio.open(exported / "labels.tif") as written:
        values, table = (
            written.read(1),
            np.array([written.colormap(1)[i][:3] for i in range(len(taught) + 1)]),
        )
    np.testing.assert_array_equal(shown[values > 0, :3], table[values[values > 0]])
    assert {taught[value - 1] for value in values[40, 50:55]} == {"clay"}
    assert before == {name: (run / name).read_bytes() for name in before}


def test_polygons_are_imported_a_patch_corrected_and_the_checked_map_exported_with_codes(
    run, fields, plots, user, serve
):
    page = user.page
    crops = list(dict.fromkeys(name for _, _, name, _ in plots))
    user.open(serve(run))
    user.use("#tab-answers")
    user.use("#open-import")
    page.set_input_files("#import-file", "plots.geojson")
    page.fill("#import-column", "absent")
    user.use("#import .main")
    assert "has the fields ['crop', 'code']" in page.inner_text("#import .problem")
    assert_usable(user)
    page.fill("#import-column", "crop")
    user.use("#import .main")
    assert user.names() == crops and page.locator("#answer-list li").count() == len(plots)

    before = names_on_the_map(run)
    row, col = np.argwhere((fields.truth == 1) & (before == "maize"))[-20]
    user.new_class(MARKUP)
    page.check("#kinds [value=correction]")
    user.click(row, col)
    is_changed = names_on_the_map(run) != before
    assert is_changed[row, col] and 1 < is_changed.sum() < (before == "maize").sum()
    assert page.inner_text("#message") == f"Correction: {is_changed.sum():,} pixels changed."
    flashed = on_the_canvas(user, np.argwhere(np.ones((48, 60))), "flash")[:, 3] > 0
    np.testing.assert_array_equal(flashed, is_changed.ravel())
    user.use("#toast-action")
    assert MARKUP not in user.names()
    user.press("Control+Shift+Z")
    assert_usable(user)

    user.press("Escape", "c")
    page.keyboard.type("12")
    user.press("Enter")
    assert_usable(user)
    mapped = names_on_the_map(run)
    counts = np.zeros((5, 5), int)
    for number in range(12):
        at = user.marked_pixel()
        if number == 0:
            image = Viewer(run).tile("image", 0, 0, 0, bands=[6, 3, 1])
            np.testing.assert_array_equal(on_the_canvas(user, [at])[0], image[at])
            assert not any(name in page.inner_text("#pixel") for name in crops)
            user.press("s", "ArrowLeft")
            assert user.marked_pixel() == at
        user.press(str(fields.truth[at]))
        counts[[*crops, MARKUP].index(mapped[at]), fields.truth[at] - 1] += 1
    assert page.locator(".matrix td").all_inner_texts() == list(map(str, counts.ravel()))
    overall = page.inner_text("#result-title")
    user.press("Escape")

    user.use("#tab-classes")
    page.locator("#legend .code").last.fill("7")
    user.press("Enter")
    assert_usable(user)
    exported = user.export()
    with rasterio.open(exported / "labels.tif") as written:
        codes = {name: code for _, _, name, code in plots} | {MARKUP: 7, "": 0}
        np.testing.assert_array_equal(written.read(1), np.vectorize(codes.get)(mapped))
    with (exported / "check_accuracy.csv").open(encoding="utf-8-sig") as stream:
        stored = next(csv.DictReader(stream))
    assert (
        "{:.2f} ({:.2f} to {:.2f})".format(*(float(stored[k]) for k in ("estimate", "low", "high")))
        in overall
    )


def test_answers_are_drawn_changed_and_erased_by_keyboard_alone(run, user, serve):
    page = user.page
    before = names_on_the_map(run)
    user.open(serve(run))
    user.press("g")
    user.new_class("road")
    user.press("k", "k", "k", " ", "Shift+ArrowRight", " ", "Shift+ArrowDown", " ", "Shift+ArrowLeft")
    corner = np.array(re.findall(r"\d+", page.inner_text("#cursor"))[:2], int)
    user.press(" ", "Enter")
    painted = names_on_the_map(run) != before
    assert (
        64 <= painted.sum() <= 81 and painted[corner[0] - 7 : corner[0], corner[1] + 1 : corner[1] + 8].all()
    )

    user.press("ArrowUp", "ArrowRight", "e", " ")
    assert page.inner_text("#message") == "Erased: 1 pixel changed."
    user.press("ArrowUp", "i", " ", "p")
    assert "road" in page.inner_text("#where") and page.locator("#curves li").count() == 3
    page.focus("#answer-here select >> nth=1")
    user.press("ArrowUp")
    assert json.loads((run / "edits.json").read_text())["edits"][-1]["kind"] == "correction"
    with page.expect_download() as download:
        page.focus("#tab-answers")
        user.press("Enter")
        page.focus("#download")
        user.press("Enter")
    [feature] = json.loads(Path(download.value.path()).read_text())["features"]
    assert (feature["properties"]["class"], feature["properties"]["kind"]) == ("road", "correction")
    page.focus("#answer-list .icon")
    user.press("Enter")
    np.testing.assert_array_equal(names_on_the_map(run), before)


def test_one_band_and_one_class_are_shown_alone(run, fields, user, serve):
    user.open(serve(run))
    user.use("#legend .alone >> nth=2")
    user.press("d")
    user.page.check("#one-band")
    user.page.select_option("#bands select >> nth=0", index=9)
    user.page.select_option("#clip", "0")
    user.settle()
    assert_usable(user)
    labels = np.load(run / "labels.npy")
    shown = on_the_canvas(user, np.argwhere(labels >= 0))
    is_grey = np.ptp(shown[:, :3], axis=1) == 0
    np.testing.assert_array_equal(~is_grey, labels[labels >= 0] == 2)
    band = fields.cube[labels >= 0, 9]
    np.testing.assert_allclose(
        shown[is_grey, 0], (255 * (band - band.min()) / np.ptp(band))[is_grey], atol=1.01
    )


def test_a_table_is_lassoed_and_named(fields, tmp_path, monkeypatch, user, serve):
    monkeypatch.chdir(tmp_path)
    spectra, truth = fields.cube[5::3, ::3].reshape(-1, 24), fields.truth[5::3, ::3].ravel()
    ids = [f"<b>S{row}</b>" for row in range(len(spectra))]
    with Path("samples.csv").open("w", newline="") as stream:
        csv.writer(stream).writerows([["sample", *range(400, 640, 10)], *zip(ids, *spectra.T, strict=True)])
    assert main(["samples.csv", "n_clusters=4", "report=false", "hydra.run.dir=run"]) == 0
    page = user.page
    user.open(serve("run"))
    across, up = page.evaluate("fetch('api/dots/0').then((answer) => answer.json())")["axes"][:2]
    dots = np.column_stack([1000 - np.array(up), across]) - 0.5

    user.click(*dots[7])
    assert page.inner_text("#where").startswith(f"Row 7: {ids[7]}")
    assert page.inner_text("#cursor") == f"Row 7: {ids[7]}"

    material = truth[dots[:, 1].argmin()]
    own = dots[truth == material]
    outline = own[ConvexHull(own).vertices]
    outline += 0.2 * (outline - outline.mean(0))
    user.press("g")
    user.drag(*outline)
    lassoed = Delaunay(outline).find_simplex(dots) >= 0
    assert page.inner_text("#where").startswith(f"{lassoed.sum()} spectra selected\n{ids[lassoed.argmax()]}")
    assert page.locator("#spectrum path").count() > 20
    assert_usable(user)
    user.new_class("clay")
    with (user.export() / "samples.csv").open(encoding="utf-8-sig") as stream:
        is_clay = np.array([row["name"] == "clay" for row in csv.DictReader(stream)])
    assert is_clay[lassoed].all() and (is_clay == (truth == material)).mean() > 0.9


def test_two_tabs_stay_in_step_and_lose_no_edit(run, browser, user, serve):
    address = serve(run)
    user.open(address)
    with tab(browser) as other:
        other.open(address)
        other.page.route("**/api/revision", lambda route: route.fulfill(json={"revision": seen}))
        seen = other.page.get_attribute("#map", "data-revision")  # so it hears no news for now
        user.page.locator("#legend .name").first.fill("clay")
        user.press("Enter")
        other.page.locator("#legend .name").nth(1).fill("sand")
        other.press("Enter")
        assert other.names()[:2] == ["clay", "sand"]

        user.page.locator("#legend .name").nth(2).fill("half typ")
        user.page.wait_for_function("() => document.querySelectorAll('#legend .name')[1].value === 'sand'")
        user.page.keyboard.type("ed")
        seen = other.page.get_attribute("#map", "data-revision")
        user.press("Enter")
        other.press("Control+z")
        assert "another tab" in other.page.inner_text("#message")
        assert other.names() == user.names() == ["clay", "sand", "half typed", "cluster 4"]

        other.page.unroute("**/api/revision")
        Viewer(run).recolor("sand", "#123456")  # as a notebook or a second server would
        for each in (user, other):
            each.page.wait_for_function(
                "() => document.querySelectorAll('[type=color]')[1].value === '#123456'"
            )


def test_a_campaign_with_a_library(fields, tmp_path, monkeypatch, user, serve):
    monkeypatch.chdir(tmp_path)
    np.save("a.npy", fields.cube[:24])
    np.save("b.npy", fields.cube[24:])
    np.save("library.npy", [np.nanmean(fields.cube[fields.truth == c], 0) for c in range(1, 5)])
    assert main(["a.npy", "b.npy", "n_clusters=4", "library=library.npy", "hydra.run.dir=all"]) == 0
    page = user.page
    user.open(serve("all"))
    assert user.names() == [f"cluster {n}" for n in range(1, 5)]
    user.use(".suggestions button >> nth=0")
    user.press(".")
    assert user.names()[0].startswith("spectrum") and page.input_value("#sheet") == "b"
    user.click(10, 30)
    assert f"library: spectrum {fields.truth[34, 30]}" in page.inner_text("#curves")
    page.hover("#spectrum")
    band, value = page.locator("#spectrum text", has_text=":").text_content().split(": ")
    assert float(value) == pytest.approx(fields.cube[34, 30, int(band)], rel=1e-3)

    user.use("#tab-files")
    assert page.locator("#file-table td:nth-child(3)").all_inner_texts() == [
        "1,431 px",
        "1,440 px",
        "2,871 px",
    ]
    assert_usable(user)
    sheet, *question = Viewer("all").ask()
    assert page.inner_text("#neediest b") == "ab"[sheet]
    user.use("#neediest button")
    assert (page.input_value("#sheet"), user.marked_pixel()) == ("ab"[sheet], tuple(question))
    user.press("s")
    skipped, (sheet, *question) = question, Viewer("all").ask()
    assert user.marked_pixel() == tuple(question) != tuple(skipped)
    user.press("1")
    viewer = Viewer("all")
    assert viewer.labels(sheet=sheet)[*question] == 0 and user.marked_pixel() == viewer.ask()[1:]
    assert user.names()[0] in Path(user.export(), "areas.csv").read_text()


def test_a_class_keeps_its_key_through_edits_and_in_a_check(run, user, serve):
    def keys():
        read = "all => all.map(one => [one.childNodes[1].textContent, one.getAttribute('aria-keyshortcuts')])"
        return dict(user.page.eval_on_selector_all("#choices button", read))

    view = Viewer(run)
    for row, name in enumerate(["hay", "oats", "soy"], 20):
        view.teach([(row, 30)], name, kind="paint")
    view.rename("cluster 2", "woods")
    view.merge("oats", "hay")
    user.open(serve(run))
    taught = keys()
    assert taught == {"hay": "1", "soy": "3", "woods": "4"}
    user.press("c", "Enter")
    assert keys() == taught | {"cluster 1": "2", "cluster 3": "5", "cluster 4": "6"}


def test_a_changed_answer_of_a_check_leads_to_the_next_point(run, user, serve):
    user.open(serve(run))
    user.press("c", "Enter", "1", "1", "1", "ArrowLeft", "ArrowLeft", "ArrowLeft", "2")
    assert user.page.inner_text("#prompt").startswith("Point 2 of")


def test_a_redo_waits_for_the_undo_before_it(run, user, serve):
    Viewer(run).recode("cluster 1", 7)
    user.open(serve(run))
    held = []
    user.page.route("**/api/edit", lambda route: held.append(route) if not held else route.continue_())
    with user.page.expect_request("**/api/edit"):
        user.page.keyboard.press("Control+z")
    user.page.keyboard.press("Control+Shift+Z")
    held[0].continue_()
    user.settle()
    assert user.page.inner_text("#message") == "Redone."
    assert Viewer(run).workspace.current.codes[0] == 7 and not user.page.is_enabled("#redo")


def test_an_import_tells_of_the_classes_and_codes_that_are_lost(run, plots, user, serve):
    view = Viewer(run)
    view.import_answers("plots.geojson")
    view.rename("maize", "corn")
    view.recode("soy", 5)
    view.recode("wheat", None)
    view.teach([(0, 30)], "road", kind="paint")
    view.recode("road", 40)
    user.open(serve(run))
    user.use("#tab-answers")
    user.use("#open-import")
    user.page.set_input_files("#import-file", "plots.geojson")
    user.use("#import .main")
    assert user.page.inner_text("#message").splitlines()[1:] == [
        "corn is gone, since the file replaced all its answers.",
        "soy keeps the code 5, though the file has 22.",
        "wheat cannot take the code 40, since road has it.",
    ]

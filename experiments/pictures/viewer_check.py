"""The result of a check in the viewer, answered from the truth of Indian Pines."""

from pathlib import Path

from experiments.pictures.viewer import taught
from hsigraph import load_scene

_POINTS = 200


def draw(path: Path) -> None:
    scene = load_scene("indian_pines")
    with taught(scene) as user:
        user.press("c")
        user.page.fill("#check-size", str(_POINTS))
        user.press("Enter")
        for _ in range(_POINTS):
            if class_id := scene.truth[user.marked_pixel()]:
                user.new_class(scene.class_names[class_id])
            else:
                user.press("s")
        user.page.set_viewport_size({"width": 1280, "height": 1400})
        user.page.evaluate("document.getElementById('result-body').lastChild.remove()")  # a temporary folder
        user.page.locator("#result").screenshot(path=path)

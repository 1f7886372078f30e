"""From a person's answers to a named map. Python, the command and the viewer all teach through one ``Learner``.

``Knowledge`` holds what has been said and the rules for what an answer does. The ``Learner`` turns it into a model,
and chooses the next question. Only ``Learner`` is public, as ``hsigraph.methods.Learner``.
"""

from hsigraph.teaching.knowledge import TAUGHT, Knowledge
from hsigraph.teaching.learner import Learner, Oracle, not_a_valid_pixel
from hsigraph.teaching.lessons import Lesson, Marks
from hsigraph.teaching.settings import TeachingSettings

__all__ = [
    "TAUGHT",
    "Knowledge",
    "Learner",
    "Lesson",
    "Marks",
    "Oracle",
    "TeachingSettings",
    "not_a_valid_pixel",
]

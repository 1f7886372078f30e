import pytest
from support.kernel_cases import CASES, check

from hsigraph.kernels.dispatch import large_work


@pytest.mark.parametrize("case", CASES)
def test_twins_match_plain_torch(case, monkeypatch):
    def run(function, arguments):
        with large_work(), monkeypatch.context() as patch:
            twin = function.twin("cpu")
            patch.setattr(function, "twin", lambda device: lambda *args: ran.append(twin(*args)))
            function(*arguments)

    ran = []
    check(case, run)
    assert ran

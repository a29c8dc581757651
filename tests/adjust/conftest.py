import pytest

from edmstudio.adjust import adjustment
from edmstudio.adjust.covariance import precision
from edmstudio.search import plan


@pytest.fixture(params=["direct", "iterative fit", "sampled"])
def path(request, monkeypatch):
    """Each side of the size limits, on whatever network a test solves."""
    if request.param != "direct":
        monkeypatch.setattr(adjustment, "CHEAP_WORK", -1.0)
        monkeypatch.setattr(adjustment, "CHEAP_WORK_AN_EDGE", 0.0)
        monkeypatch.setattr(plan, "SMALL", 10)
    if request.param == "sampled":
        monkeypatch.setattr(precision, "narrow_envelope", lambda *_: None)
        monkeypatch.setattr(precision, "MOST_SAMPLES", 400)
    return request.param

import pytest

from pargrid.fusing import in_machine_code, running


@pytest.fixture(scope="module", params=["numpy", "this processor", "a plain processor"])
def each_way(request):
    """A plain processor has only the shortest vectors, and no instruction for `floor`."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(running, "WORTH_COMPILING", float("inf") if request.param == "numpy" else -1)
        if request.param == "a plain processor":
            patch.setattr(in_machine_code, "processor", lambda llvm: ("generic", ""))
        in_machine_code._compiled.cache_clear()
        yield
    in_machine_code._compiled.cache_clear()

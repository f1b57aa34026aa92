import pytest

from fastarma_sm._kernel import core


@pytest.fixture(params=range(core.BEST_INSTRUCTIONS + 1), ids="vectors{}".format)
def each_build_of_the_numerics(request):
    core.use_instructions(request.param)
    yield
    core.use_instructions(core.BEST_INSTRUCTIONS)

import pytest

from .building import EXAMPLE_TERMINAL, HERE, compile_c, make, stack_without


@pytest.fixture(scope="session")
def built(tmp_path_factory):
    return tmp_path_factory.mktemp("built")


@pytest.fixture(scope="session")
def terminal(built):
    return make(EXAMPLE_TERMINAL, "all", built) / "terminal"


@pytest.fixture(scope="session")
def faulty(built):
    """The example's stack under a main that misbehaves as its argument says."""
    flags = ["-g", "-fsanitize=address,undefined", f"-I{EXAMPLE_TERMINAL}"]
    return compile_c(built / "faulty", HERE / "faulty.c", *stack_without("main.c"), *flags)

import pytest

from .building import EXAMPLE_TERMINAL, HERE, compile_c, make


@pytest.fixture(scope="session")
def built(tmp_path_factory):
    return tmp_path_factory.mktemp("built")


@pytest.fixture(scope="session")
def terminal(built):
    return make(EXAMPLE_TERMINAL, "all", built) / "terminal"


@pytest.fixture(scope="session")
def faulty(built):
    """The example's stack under a main that misbehaves as its argument says."""
    stack = [path for path in EXAMPLE_TERMINAL.glob("*.c") if path.name != "main.c"]
    flags = ["-g", "-fsanitize=address,undefined", f"-I{EXAMPLE_TERMINAL}"]
    return compile_c(built / "faulty", HERE / "faulty.c", *stack, *flags)

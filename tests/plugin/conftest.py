import pytest

from .project import Project


@pytest.fixture(scope="session")
def bytecode(tmp_path_factory):
    return tmp_path_factory.mktemp("bytecode")


@pytest.fixture
def project(tmp_path, bytecode):
    return Project(tmp_path, bytecode)


@pytest.fixture(scope="module")
def shared_project(tmp_path_factory, bytecode):
    return Project(tmp_path_factory.mktemp("project"), bytecode)

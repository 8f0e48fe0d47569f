import shutil

import pytest

from commands import Project, contents
from pipeline import write_study
from small_study import small_study, write_data


@pytest.fixture(scope="session")
def clean_build(tmp_path_factory):
    built = Project(tmp_path_factory.mktemp("clean"))
    write_data(built.folder)
    write_study(built.folder, small_study())
    built.output = built.run()
    built.contents = contents(built.results)
    return built


@pytest.fixture
def project(clean_build, tmp_path):
    """A built study that has been moved to a path with spaces."""
    return Project(shutil.copytree(clean_build.folder, tmp_path / "my study"))


@pytest.fixture(params=["downturn", "snakemake"])
def tool(request):
    return request.param

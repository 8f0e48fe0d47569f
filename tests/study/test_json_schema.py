import json

import jsonschema
import pytest

from commands import CHECKOUT
from downturn.cli.init import copy_example
from downturn.study.json_schema import study_schema
from downturn.study.yaml_file import parse_yaml
from small_study import small_study, three_engines

STUDIES = [CHECKOUT / "config/config.yaml", *sorted(CHECKOUT.glob("examples/*/*.yaml"))]


@pytest.fixture(scope="module")
def editor():
    schema = json.loads(study_schema())
    jsonschema.Draft202012Validator.check_schema(schema)
    return jsonschema.Draft202012Validator(schema)


@pytest.mark.parametrize("path", STUDIES, ids=lambda path: f"{path.parent.name}/{path.name}")
def test_the_bundled_studies_fit(editor, path):
    editor.validate(parse_yaml(path.read_text(encoding="utf-8"), path.name)[0])


def test_short_forms_fit(editor):
    scenarios = {"bare": None, "reverse": {"reverse": 0.06}}
    editor.validate(three_engines(name=None, sample={"start": 1995}, scenarios=scenarios))


@pytest.mark.parametrize(
    "change",
    [{"macor": {}}, {"macro": {"variables": ["gdp"], "lag": 1}}, {"simulation": {"draws": 5}}, {"frequency": "hourly"}],
)
def test_mistakes_do_not(editor, change):
    assert editor.is_valid(small_study())
    assert not editor.is_valid(small_study(**change))


def test_init_points_the_editor_to_the_schema(tmp_path):
    copy_example("czech", tmp_path)
    comment = (tmp_path / "study.yaml").read_text(encoding="utf-8").splitlines()[0]
    assert comment == "# yaml-language-server: $schema=study.schema.json"
    assert (tmp_path / "study.schema.json").read_text() == study_schema()

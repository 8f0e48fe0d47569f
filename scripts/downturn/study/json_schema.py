"""The study's JSON schema, with which an editor completes and checks keys.

It accepts the short forms too, and suggests choices in lower case. What needs several keys at once is left to `check`.
"""

import json
from typing import Any

from pydantic.json_schema import GenerateJsonSchema, JsonSchemaValue

from downturn.study.files import RawFile
from downturn.study.model import Study

_GRADE_ROW = {"type": "array", "items": {"type": "number"}}
# What validators turn into the long form before the model sees it.
_SHORT_FORMS: dict[str, list[JsonSchemaValue]] = {
    "Book": [{"type": "string"}, {"type": "object", "required": ["path"]}],
    "Matrix": [{"type": "array", "items": _GRADE_ROW}, {"type": "object", "additionalProperties": _GRADE_ROW}],
    "Reverse": [{"type": "number"}],
}
_OTHER_SPELLINGS: dict[str, list[Any]] = {
    "description": [None],
    "link": ["logistic"],
    "decimal": ["point", "dot", "comma"],
    "thousands": ["point", "dot", "comma", "space", "apostrophe", ""],
    "winsorise": [False, "none"],
    **{key: [None] for key in ("key", "date", "gaps", "sample", "sources", "series", "scenarios")},
}


class _AsTheLoaderReads(GenerateJsonSchema):
    def str_schema(self, schema: Any) -> JsonSchemaValue:
        # A year or a code is text to a study, and a number to YAML.
        return super().str_schema(schema) | {"type": ["string", "number"]}

    def tagged_union_schema(self, schema: Any) -> JsonSchemaValue:
        # Since text may be a number, a value can fit more than one choice.
        union = super().tagged_union_schema(schema)
        return {"anyOf": union["oneOf"]} if "oneOf" in union else union

    def field_title_should_be_set(self, schema: Any) -> bool:
        return False

    def model_schema(self, schema: Any) -> JsonSchemaValue:
        section = schema["cls"]
        long_form = super().model_schema(schema)
        keys = long_form["properties"]
        for key in keys.keys() & _OTHER_SPELLINGS.keys():
            told = {part: keys[key].pop(part) for part in ("description", "default") if part in keys[key]}
            keys[key] = told | {"anyOf": [keys[key], {"enum": _OTHER_SPELLINGS[key]}]}
        if section is Study:
            long_form["required"].remove("name")
        short_forms = [*_SHORT_FORMS.get(section.__name__, ())]
        short_forms += [{"type": "string"}] if issubclass(section, RawFile) else []
        short_forms += [{"type": "null"}] if section.__name__ == "Scenario" else []
        return {"anyOf": [long_form, *short_forms]} if short_forms else long_form


def study_schema() -> str:
    schema = Study.model_json_schema(schema_generator=_AsTheLoaderReads)
    heading = {"$schema": GenerateJsonSchema.schema_dialect, "title": "A Downturn study"}
    return json.dumps(heading | schema | heading, indent=1) + "\n"

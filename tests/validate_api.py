"""Checks the API's description against the OpenAPI specification, and some real answers against the description."""

import json
import sys
from pathlib import Path

import jsonschema
import openapi_spec_validator

description, answers = json.loads(Path(sys.argv[1]).read_text())
openapi_spec_validator.validate(description)
for name, answer in answers.items():
    jsonschema.validate(answer, {**description["components"]["schemas"][name], "additionalProperties": False})

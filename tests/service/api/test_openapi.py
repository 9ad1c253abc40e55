"""The whole API against its OpenAPI document. `FUZZ_CASES=200 pytest tests/service/api/test_openapi.py` digs deeper."""

import os
import zlib

import jsonschema_rs
import pytest
import schemathesis
from fastapi.testclient import TestClient
from hypothesis import HealthCheck, Phase, given, settings
from schemathesis.checks import not_a_server_error
from schemathesis.specs.openapi.checks import (
    content_type_conformance,
    response_schema_conformance,
    status_code_conformance,
)

from service.api.app import create_app
from service.api.openapi import json_answers
from service.runs.control import stop_rig
from tests.service.bench import eventually
from tests.service.first_version import open_first_version, unpack

CASES = int(os.environ.get("FUZZ_CASES", 3))
CHECKS = (not_a_server_error, status_code_conformance, content_type_conformance, response_schema_conformance)
KNOWN_IDS = {
    "run_id": (5, 6, 1, 7),
    "job_id": (1, 2),
    "identification_id": (1, 2),
    "recommendation_id": (3, 4),
    "upload_id": (1,),
    "progress_id": ("mine",),
}


@pytest.fixture(scope="module")
def app(tmp_path_factory):
    folder = tmp_path_factory.mktemp("fuzzed")
    unpack(folder)
    (folder / "tokens.json").unlink()
    with open_first_version(folder) as lab:
        yield create_app(lab)


def operations_of(app):
    return {f"{method} {path}": each for path, item in app.openapi()["paths"].items() for method, each in item.items()}


def conforms(app, example, schema):
    return jsonschema_rs.is_valid(schema | {"components": app.openapi()["components"]}, example)


def test_every_route_is_described_and_answers_with_a_model_and_a_true_example(app):
    for name, operation in operations_of(app).items():
        assert operation.get("description"), name
        for model, content in json_answers(operation):
            cure = f"{name}: visit it in tests/service/tour.py, and run `python -m tests.service.tour examples`"
            assert model, f"{name} has no typed answer"
            assert "example" in content, cure
            assert conforms(app, content["example"], content["schema"]), cure


def test_every_request_body_is_a_model_with_a_true_example(app):
    for name, operation in operations_of(app).items():
        for media_type, content in operation.get("requestBody", {}).get("content", {}).items():
            reference = content["schema"].get("anyOf", [content["schema"]])[0]["$ref"]
            examples = app.openapi()["components"]["schemas"][reference.rpartition("/")[2]].get("examples")
            assert examples, name
            if media_type == "application/json":
                assert all(conforms(app, example, content["schema"]) for example in examples), name


def aim_at_what_exists(case):
    """A random id is nearly always a 404, which tries nothing. Three cases in four get a real one."""
    choice = zlib.crc32(repr((case.path_parameters, case.query, case.body)).encode())
    if choice % 4 != 3:
        for name in case.path_parameters or ():
            case.path_parameters[name] = KNOWN_IDS[name][choice // 4 % len(KNOWN_IDS[name])]


def test_schemathesis_finds_no_server_error_and_no_answer_off_its_schema(app, subtests):
    schema, lab = schemathesis.openapi.from_dict(app.openapi()), app.state.lab
    schema.app = app
    operations = sorted((each.ok() for each in schema.get_all_operations()), key=lambda each: each.method == "delete")

    def try_case(case):
        aim_at_what_exists(case)
        response = case.call(base_url="http://localhost")
        if lab.engine.snapshot.run_id is not None:  # It may have asked for a whole day's run.
            stop_rig(lab)
            eventually(lambda: lab.engine.snapshot.at_rest)
        case.validate_response(response, checks=CHECKS)

    for operation in operations:
        cases = operation.as_strategy() | operation.as_strategy(generation_mode=schemathesis.GenerationMode.NEGATIVE)
        with subtests.test(operation.label):

            @given(cases)
            @settings(max_examples=CASES, phases=[Phase.generate], suppress_health_check=list(HealthCheck))
            def fuzz(case):
                try_case(case)

            fuzz()


@pytest.mark.parametrize("size", [5e-324, 1e200])
def test_a_shaft_of_absurd_size_is_refused(app, size):
    client = TestClient(app, base_url="http://localhost")
    example = app.openapi()["components"]["schemas"]["WhatIfRequest"]["examples"][0]
    shaft = {"span_mm": size, "diameter_mm": 10}
    assert client.post("/api/v1/what-if", json=example | {"shaft": shaft}).status_code == 422

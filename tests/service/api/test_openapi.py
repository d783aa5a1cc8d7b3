import subprocess
import sys

# Its command, with fewer sweeps for garbage among the many objects that it generates.
SCHEMATHESIS = """
import gc
gc.set_threshold(100_000)
from schemathesis.cli import schemathesis
schemathesis()
"""
CHECKS = [
    "not_a_server_error",
    "status_code_conformance",
    "content_type_conformance",
    "response_headers_conformance",
    "response_schema_conformance",
]


def test_every_example_runs_as_it_stands(api):
    tried = 0
    for path, methods in api.get("/openapi.json").json()["paths"].items():
        content = methods.get("post", {}).get("requestBody", {}).get("content", {})
        for example in content.get("application/json", {}).get("examples", {}).values():
            reply = api.post(path, json=example["value"]).raise_for_status()
            if reply.status_code == 202:
                assert api.ended(reply.json()["id"])["status"] == "succeeded"
            tried += 1
    assert tried == 7


def test_schemathesis_finds_no_server_error_and_no_reply_outside_the_schema(rig):
    """Half of its requests name a real job or problem; the job has ended, so nothing blocks."""
    serve = rig.serve(max_time_limit=0.1, preload="none", max_problem_size=100)
    problem = {"type": "qap", "flow": [[0, 1], [2, 0]], "distance": [[0, 3], [4, 0]]}
    job = serve.api.ended(serve.api.submit(problem, alternatives=2))
    (rig.folder / "schemathesis.toml").write_text(
        f"""
        [dictionaries.known]
        values = ["{job["id"]}", "{job["problem_id"]}"]

        [parameters]
        "path.id" = {{ dictionary = "known", probability = 0.5 }}

        [[operations]]
        include-method = "DELETE"
        parameters = {{ "path.id" = "unknown" }}
        """
    )
    command = [sys.executable, "-c", SCHEMATHESIS, "run", f"{serve.url}/openapi.json"]
    command += ["--checks", ",".join(CHECKS), "--seed", "1", "--max-examples", "15"]
    command += ["--phases", "examples,coverage,fuzzing", "--suppress-health-check", "all"]
    command += ["--generation-database", "none", "--no-color"]
    run = subprocess.run(command, cwd=rig.folder, capture_output=True, text=True)
    assert run.returncode == 0, run.stdout[-6000:] + run.stderr[-2000:]
    assert "Traceback" not in serve.output

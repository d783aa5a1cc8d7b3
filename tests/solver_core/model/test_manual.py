import json
import re
from pathlib import Path

from solver_core.formats import TABLES, TableSettings
from solver_core.model.options import Options
from solver_core.model.parsing import parse_problem
from solver_core.model.result import Result
from solver_core.registry import GENERATORS

DOCS = Path(__file__).parents[3] / "docs"
PROBLEMS, FILES = ((DOCS / name).read_text("utf-8") for name in ("problems.md", "files.md"))


def test_the_manuals_problems_are_valid():
    examples = re.findall(r"```json\n(.*?)```", PROBLEMS, re.DOTALL)
    assert [parse_problem(json.loads(text)).type for text in examples] == ["qap", "gqap"]


def test_the_manual_names_every_field_flag_and_generator():
    fields = [*Options.model_fields, *Result.model_fields]
    assert [name for name in fields if f"`{name}`" not in PROBLEMS] == []
    flags = [f"--{name}".replace("_", "-") for name in (*TABLES, *TableSettings.model_fields)]
    assert [name for name in (*flags, *GENERATORS) if f"`{name}" not in FILES] == []

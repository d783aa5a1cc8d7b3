import pickle

import pytest

from service.cli.inputs import load_problem
from solver_core.model.errors import InputError, Message, Setting, worded

TRIANGLE = "--sheet {range} `labels`\n,A,B,C\nA,0,1,2\nB,,0,3\nC,,,0\n"


def test_a_message_keeps_its_settings_when_wrapped_and_pickled():
    error = InputError(Message("{0} --range; give ", Setting("sheet", "A"))).within("flow", "flow")
    error = pickle.loads(pickle.dumps(error))
    assert str(error) == 'flow: {0} --range; give `sheet="A"`'
    assert worded(error.message, lambda setting: setting.name) == "flow: {0} --range; give sheet"


def test_the_command_names_flags(tmp_path):
    flow = tmp_path / "flow.csv"
    flow.write_text(TRIANGLE)
    notes = []
    with pytest.raises(
        InputError, match="give --distance, --coordinates, --links, --grid, --hierarchy or --groups"
    ):
        load_problem(None, {"flow": flow}, notes.append)
    assert "'--sheet {range} `labels`'" in notes[0]
    assert any(note.endswith("give --mirror flow=no") for note in notes)


def test_the_api_names_form_fields_and_gives_the_parts(api):
    files = {"flow": ("flow.csv", TRIANGLE)}
    fault = api.post("/v1/problems", files=files).json()
    ways = "`coordinates`, `links`, `fields.grid`, `tables.hierarchy` or `tables.groups`"
    assert fault["detail"].endswith(ways)
    assert {"name": "grid"} in fault["detail_parts"]
    stored = api.post("/v1/problems", files=files, data={"fields": '{"grid": "1x3"}'}).json()
    assert "'--sheet {range} `labels`'" in stored["notes"][0]
    assert all(isinstance(part, str) for part in stored["note_parts"][0])
    assert any(note.endswith('give `tables.mirror="flow=no"`') for note in stored["notes"])

    path = f"/v1/problems/{stored['id']}/pairs"
    reply = api.post(path, json={"text": "B = 0, 2\n\nC\t1", "several": True})
    assert reply.json() == {"pairs": [[1, 0], [1, 2], [2, 1]]}
    assert api.post(path, json={"text": "\nD=0"}).json()["detail"].startswith("line 2: there is no")
    assert api.post(path, json={}).json()["detail"] == "text is missing"

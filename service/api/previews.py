"""How an upload would be read. Nothing is stored."""

from pydantic import BaseModel, Field
from starlette.datastructures import FormData

from service.api import uploads
from service.api.errors import fault_body
from service.api.schemas import Fault
from service.api.wording import as_form_field
from service.readings import Corner, corners_of
from service.settings import Settings
from solver_core.formats import TableReading
from solver_core.model.errors import InputError, Message, Setting, TooLargeError, worded


class Preview(BaseModel):
    tables: list[TableReading] = Field([], description="Each table, as far as the reading got")
    matrices: list[Corner] = Field([], description="Empty if the upload would be refused")
    notes: list[str] = Field([], description="What was assumed in reading the files")
    note_parts: list[list[str | Setting]] = Field([], description="As in a stored problem")
    warnings: list[str] = Field([], description="The `warnings` that a result would have")
    warning_parts: list[list[str | Setting]] = Field([], description="As `note_parts`")
    refusal: Fault | None = Field(None, description="The error that an upload would get")


def preview_of(form: FormData, settings: Settings) -> Preview:
    """Reads `form` as an upload is read, within the limits of `settings`.

    A refusal is part of the preview, since the columns that were found are what settles it.
    """
    preview = Preview()
    notes: list[str] = []
    try:
        problem = uploads.form_problem(form, settings, notes.append, preview.tables.append)
    except TooLargeError:
        raise
    except InputError as error:
        preview.refusal = fault_body(422, error.message, error.field)
    else:
        preview.matrices = corners_of(problem)
        preview.warnings = problem.reworded(as_form_field).warnings
        preview.warning_parts = [list(Message(text).parts) for text in problem.warnings]
    preview.notes = [worded(note, as_form_field) for note in notes]
    preview.note_parts = [list(Message(note).parts) for note in notes]
    return preview

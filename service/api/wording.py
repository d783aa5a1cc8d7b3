"""How the API names a setting in an error or a note: by its place in an upload's form."""

from solver_core.formats import TABLES, TableSettings
from solver_core.formats.rules import RULE_INPUTS
from solver_core.model.errors import Setting


def as_form_field(setting: Setting) -> str:
    """A table is a part of the form. Any other `setting` is a key in `tables` or in `fields`."""
    if setting.name in (*TABLES, *RULE_INPUTS):
        return str(setting)
    part = "tables" if setting.name in TableSettings.model_fields else "fields"
    return str(Setting(f"{part}.{setting.name}", setting.value))

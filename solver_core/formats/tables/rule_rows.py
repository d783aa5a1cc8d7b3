"""The table of rules. A row holds a rule's name, its facilities in a cell each, and any amount."""

import re
from collections import Counter, defaultdict
from typing import Any, NamedTuple

import numpy as np

from solver_core.formats.pairs import distinct_facilities, index_of
from solver_core.formats.tables.account import Reading
from solver_core.formats.tables.cells import BLANK, DASH, NUMBER, Cells
from solver_core.model.errors import InputError, excerpt, listing
from solver_core.model.flow_problem import FlowProblem


class _Form(NamedTuple):
    """How many cells follow a rule's name, and what they hold."""

    fewest: int
    most: float
    has_amount: bool
    description: str


_GROUP = _Form(2, np.inf, False, "two or more facilities")
_SPACING = _Form(3, 3, True, "two facilities and a distance")
_AMOUNT = _Form(1, 1, True, "one number")
_FORMS = {
    "together": _GROUP,
    "apart": _GROUP,
    "min_distance": _SPACING,
    "max_distance": _SPACING,
    "fixed": _Form(2, 2, False, "a facility and a location"),
    "forbidden": _Form(2, np.inf, False, "a facility and one or more locations"),
    "max_relocations": _AMOUNT,
    "relocation_cost": _AMOUNT,
}
_SPELLINGS = {
    **{field.replace("_", ""): field for field in _FORMS},
    **dict.fromkeys(("fix", "pin", "pinned"), "fixed"),
    **dict.fromkeys(("forbid", "ban", "banned"), "forbidden"),
    "minimumdistance": "min_distance",
    "maximumdistance": "max_distance",
}
_RULE_HEADINGS = {"rule", "rules", "type", "kind", "name", "constraint"}
_REMARK_HEADINGS = {"note", "notes", "comment", "comments", "remark", "remarks", "reason", "why"}


class _Row(NamedTuple):
    where: str
    field: str
    columns: list[int]  # the filled cells that follow the name


def read_rules(content: Cells, reading: Reading, problem: FlowProblem) -> dict[str, Any]:
    """The fields that a table of rules states, by index.

    Args:
        content: The table, without empty rows and columns.
        reading: How it is read. Its account is told what is taken.
        problem: The problem, which gives the labels.
    """
    account = reading.account
    account.layout = "rules"
    account.content = content
    account.top = _has_heading(content, reading, problem)
    body = content[account.top :, :]
    if account.top:
        is_remark = np.array([h.casefold() in _REMARK_HEADINGS for h in content[:1, :].texts()])
        account.left_out += map(account.name, content.columns[is_remark])
        body = body[:, ~is_remark].trimmed()
    rows = [_row(body[[k], :]) for k in range(body.shape[0])]
    fields: dict[str, Any] = defaultdict(list)
    for k, (row, amount) in enumerate(zip(rows, _amounts(body, rows, reading), strict=True)):
        _add(fields, row, body[[k], row.columns].texts(), amount, problem)
    counts = Counter(row.field for row in rows)
    account.tally = listing(f"{count:,} {field}" for field, count in counts.items()) or "none"
    return dict(fields)


def _field(name: str) -> str | None:
    return _SPELLINGS.get(re.sub(r"[\W_]", "", name).casefold())


def _has_heading(content: Cells, reading: Reading, problem: FlowProblem) -> int:
    """A first row with a misspelt rule still names a facility or an amount, and is refused."""
    if reading.settings.labels and reading.settings.labels in ("top", "both"):
        return 1
    name, *others = content[:1, :].texts()
    if name.casefold() in _RULE_HEADINGS:
        return 1
    if _field(name) or _field(name + "".join(others[:1])) or content.shape[0] == 1:
        return 0
    names = problem.facility_names
    has_facility = any(names.find(text, "row 1") is not None for text in others)
    if has_facility or NUMBER in content.kinds[0] or not any(others):
        return 0
    reading.notice(f"row {content.rows[0] + 1} names no rule, so it is read as a heading")
    return 1


def _row(cells: Cells) -> _Row:
    where = f"row {cells.rows[0] + 1}"
    texts = cells.texts()
    kinds = cells.kinds[0]
    first, *columns = np.flatnonzero(kinds > BLANK).tolist()
    field = _field(texts[first])
    if field is None and columns:
        # Where spaces part the cells, "min distance" takes two.
        field = _field(texts[first] + texts[columns.pop(0)])
    if field is None:
        fault = f"{excerpt(texts[first])} is no rule; the rules are {listing(_FORMS)}"
        raise InputError(f"{where}: {fault}, with the name in a cell of its own")
    columns = [k for k in columns if kinds[k] != DASH]
    form = _FORMS[field]
    if not form.fewest <= len(columns) <= form.most:
        found = listing(excerpt(texts[k]) for k in columns) or "nothing"
        fault = f"{field} takes {form.description}, in a cell each, but is followed by {found}"
        raise InputError(f"{where}: {fault}")
    return _Row(where, field, columns)


def _amounts(body: Cells, rows: list[_Row], reading: Reading) -> list[int | float]:
    """Each row's amount, or 0. They are read at once, as one of them may tell the decimal mark."""
    if not rows:
        return []
    is_amount = np.zeros(body.shape, bool)
    for k, row in enumerate(rows):
        is_amount[k, row.columns[-1]] = _FORMS[row.field].has_amount
    amounts = reading.numbers(body.blanked(~is_amount)).sum(axis=1).tolist()
    return [int(amount) if amount == int(amount) else amount for amount in amounts]


def _add(
    fields: dict[str, Any], row: _Row, texts: list[str], amount: float, problem: FlowProblem
) -> None:
    form = _FORMS[row.field]
    if form is _GROUP:
        fields[row.field].append(distinct_facilities(texts, problem, row.where))
    elif form is _SPACING:
        fields[row.field].append([*distinct_facilities(texts[:2], problem, row.where), amount])
    elif form is _AMOUNT:
        if fields.setdefault(row.field, amount) != amount:
            raise InputError(f"{row.where}: an earlier row gives another {row.field}")
    else:
        facility = index_of(texts[0], problem.facility_names, row.where)
        places = (index_of(text, problem.location_names, row.where) for text in texts[1:])
        fields[row.field] += [(facility, place) for place in places]

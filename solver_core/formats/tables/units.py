"""Numbers that carry a unit, as in "120 pallets", "8m" and "15%"."""

import re
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from solver_core.formats.tables.cells import BLANK, NUMBER, TEXT, Cells
from solver_core.formats.tables.numbers import readings

# Only a well-known unit may touch its number, since "2B" and "3rd" are labels.
_QUANTITY = re.compile(
    r"(?P<number>[-+−]?[\d.,][\d.,'’ ]*?)"
    r"(?:\s+(?=[^\W\d_])|\s*(?=(?:[%°]|[kcm]?m[²³]?|kg|ft|min|[hst])$))(?P<unit>\D{1,24})"
)
_LONGEST_SYMBOL = 3  # "mm" and "ms" are no plurals of "m"
_PLURAL_ENDINGS = ("s", "es", "n", "en", "e", "er", "ar")


def with_units(cells: Cells) -> Cells:
    """The `cells`, in which a quantity counts as a number. Its text stays, for a label."""
    vocabulary = cells.vocabulary
    quantities = {}
    for entry in np.flatnonzero(vocabulary.kinds == TEXT).tolist():
        text = str(vocabulary.contents[entry])
        match = len(text) < 60 and _QUANTITY.fullmatch(text)
        if match and readings(match["number"]) != (None, None):
            quantities[entry] = match
    singular = singulars(match["unit"] for match in quantities.values())
    found: dict[str, dict[int, str]] = defaultdict(dict)
    for entry, match in quantities.items():
        found[singular[match["unit"]]][entry] = match["number"]
    if not found:
        return cells
    content = cells.trimmed()
    bare = np.unique(content.entries[content.kinds == NUMBER]).tolist()
    has_numbers = any(vocabulary.readings[entry][0] != 0 for entry in bare)
    vocabulary = vocabulary.copy()
    # The most frequent units are enough: a column with any other is refused.
    for unit in sorted(found, key=lambda unit: -len(found[unit]))[:20]:
        if _is_unit(np.isin(content.entries, list(found[unit])), content, has_numbers):
            for entry, number in found[unit].items():
                vocabulary.set_quantity(entry, readings(number), unit)
    return replace(cells, vocabulary=vocabulary)


def singulars(units: Iterable[str]) -> dict[str, str]:
    """One spelling for each of the `units`: "Palette" and "Paletten" are the same."""
    folded = {unit: unit.casefold() if len(unit) > _LONGEST_SYMBOL else unit for unit in units}
    words = {word for word in folded.values() if len(word) >= _LONGEST_SYMBOL}

    def singular(word: str) -> str:
        stems = (word.removesuffix(ending) for ending in _PLURAL_ENDINGS)
        return min((stem for stem in stems if stem in words), key=len, default=word)

    return {unit: singular(word) for unit, word in folded.items()}


def _is_unit(where: np.ndarray, content: Cells, has_numbers: bool) -> bool:
    """Words behind numbers in the first row or column are more likely names: "2 North"."""
    if not has_numbers:
        alone = (content.kinds > BLANK).sum(axis=1) == 1
        is_title = where.sum() == 1 and content.shape[1] > 1 and alone[where.any(axis=1)].all()
        return not is_title and (where.sum() > 1 or not where[:, 0].any())
    return not where[:, 0].any() and bool(where.sum(axis=0).max() > 1)

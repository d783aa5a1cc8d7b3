import numpy as np
import pytest

from solver_core.model.formulas import PointDistances, UnitDistances
from solver_core.search.multilevel.recognition import even_line

PLACES = np.random.default_rng(0).permutation(12)
TABLE = np.abs(PLACES[:, None] - PLACES)


def altered(row, column):
    table = TABLE.copy()
    table[row, column] += 1
    return table


@pytest.mark.parametrize(
    "distance",
    [
        TABLE,
        TABLE * 0.1,
        PointDistances(np.column_stack([0 * PLACES, PLACES]), "manhattan"),
        PointDistances(np.column_stack([0.3 * PLACES, 7 - PLACES]), "euclidean"),
    ],
)
def test_finds_a_line_however_it_is_numbered(distance):
    assert PLACES[even_line(distance)].tolist() in ([*range(12)], [*range(11, -1, -1)])


@pytest.mark.parametrize(
    "distance",
    [
        0 * TABLE,
        TABLE**2,
        altered(3, 4),
        altered(5, 5),
        PointDistances(PLACES[:, None], "squared"),
        PointDistances(PLACES[:, None] ** 2, "manhattan"),
        PointDistances(PLACES[:, None], "manhattan", periods=[12]),
        PointDistances(np.column_stack([PLACES // 3, PLACES % 3]), "manhattan"),
        UnitDistances([2, 2], np.arange(3)),
    ],
)
def test_finds_no_line_in_other_shapes(distance):
    assert even_line(distance) is None

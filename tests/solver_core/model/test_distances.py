import numpy as np
import pandas as pd
import pytest

from solver_core import InputError, parse_problem


def problem(distance, **fields):
    return parse_problem({"type": "qsap", "flow": [[1]], "distance": distance, **fields})


@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.parametrize("seed", range(10))
def test_links_give_the_shortest_paths_through_junctions(seed, directed):
    rng = np.random.default_rng(seed)
    ends = [(k, (k + 1) % 8) for k in range(8)] + rng.integers(8, size=(20, 2)).tolist()
    links = [(a, b, int(rng.integers(6))) for a, b in ends]
    expected = np.where(np.eye(8), 0, 999)
    for a, b, length in links + ([] if directed else [(b, a, n) for a, b, n in links]):
        expected[a, b] = min(expected[a, b], length)
    for via in range(8):
        expected = np.minimum(expected, expected[:, [via]] + expected[via])
    form = {"links": [[f"n{a}", f"n{b}", n] for a, b, n in links], "directed": directed}
    found = problem(form, locations=["N5", "n0", "n3"])
    assert found.whole
    assert found.distance.tolist() == expected[np.ix_([5, 0, 3], [5, 0, 3])].tolist()


@pytest.mark.parametrize(
    "links",
    [[[0, 1], [1, 2]], np.array([[0, 1], [1, 2]]), pd.DataFrame({"From": [0, 1], "To": [1, 2]})],
)
def test_a_link_without_a_length_is_one_long(links):
    assert problem({"links": links}).distance[0].tolist() == [0, 1, 2]


@pytest.mark.parametrize(
    ("form", "cause"),
    [
        ({"links": [["X", "Y"], ["A", "B"], ["B", "C"]]}, "X and Y cannot be reached from A"),
        ({"links": [["A", "B"]], "directed": True}, "A cannot be reached from B"),
        ({"links": [["A", "B", -1]]}, "negative length"),
        ({"links": [["A", "B", 2**53 + 1]]}, "overflow"),
        ({"links": [["A", 1]]}, "mix indices and labels"),
        ({"links": []}, "at least 1"),
        ({"links": "aisles.csv"}, "read it first"),
        ({"coordinates": {"Lima": [-120, 3]}, "metric": "haversine"}, "latitude of 'Lima'"),
        ({"coordinates": [[0, 400]], "metric": "haversine"}, "longitude of location 0"),
        ({"coordinates": [[0, 1, 2]], "metric": "haversine"}, "not 3 coordinates"),
    ],
)
def test_a_bad_distance_is_refused_with_its_cause(form, cause):
    with pytest.raises(InputError, match=cause):
        problem(form)


def test_great_circles_are_in_kilometres():
    found = problem({"coordinates": [[0, 0], [90, 0], [0, 180], [0, 359]], "metric": "haversine"})
    assert found.distance[0] == pytest.approx([0, 10007.56, 20015.11, 111.195], rel=1e-5)


@pytest.mark.parametrize("prefix", ["", "platform_"])
def test_a_map_has_north_up_and_east_right_across_the_date_line(prefix):
    points = pd.DataFrame({"lon": [179, -179], "lat": [10, 20]}).add_prefix(prefix)
    west, north_east = problem({"coordinates": points, "metric": "haversine"}).coordinates
    assert north_east - west == pytest.approx([1.93, -10], abs=0.01)


@pytest.mark.parametrize(
    ("headings", "metric", "warns"),
    [
        (["Latitude", "Longitude"], {}, True),
        (["site_lng", "Lat (deg)"], {}, True),
        (["lat", "lon"], {"metric": "euclidean"}, False),
        (["lat", "lon"], {"metric": "haversine"}, False),
        (["lateral", "longitudinal"], {}, False),
        ([0, 1], {}, False),
    ],
)
def test_degrees_without_a_metric_draw_a_warning(headings, metric, warns):
    points = pd.DataFrame([[0, 0], [3, 4]], columns=headings)
    warnings = problem({"coordinates": points, **metric}).warnings
    assert ["haversine" in warning for warning in warnings] == [True] * warns


def test_junctions_that_differ_only_in_case_draw_a_warning():
    links = [["A", "Hall"], ["hall", "B"], ["A", "B", 50]]
    problem = parse_problem(
        {"type": "qap", "flow": [[0]], "distance": {"links": links}, "locations": ["A", "B"]}
    )
    assert "'Hall' and 'hall'" in problem.warnings[0]

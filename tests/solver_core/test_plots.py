import io
from types import SimpleNamespace

import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy import sparse

from solver_core import Result, generate, parse_problem
from solver_core.plots import plot_convergence, plot_layout, save_plot
from solver_core.registry import GENERATORS

FLOW = [[0, 5, 1], [2, 0, 0], [0, 3, 0]]
LINE = {"type": "qap", "flow": FLOW, "distance": {"coordinates": [[0], [10], [20], [30]]}}


def result(assignment, second=None, objective=7, time_to_best=0.5, elapsed=1.0):
    return Result(
        objective=objective,
        assignment=assignment,
        second_assignment=second,
        algorithm="auto",
        seed=1,
        agreement={"agreeing": 1, "starts": 2, "threshold": None, "converged": False},
        elapsed=elapsed,
        time_to_best=time_to_best,
        cycles=1,
        iterations=1,
    )


@pytest.fixture
def ax():
    return Figure().subplots()


def test_convergence_steps_when_each_gain_was_found_and_runs_to_the_end(ax):
    history = [result([0], None, *point) for point in [(9, 0.1, 0.2), (9, 0.1, 1), (4, 1.5, 3)]]
    assert plot_convergence(history, ax) is ax
    assert ax.lines[0].get_xydata().tolist() == [[0.1, 9], [1.5, 4], [3, 4]]


def test_convergence_sets_out_from_the_initial_solution(ax):
    plot_convergence([result([0]).model_copy(update={"initial_objective": 12})], ax)
    assert ax.lines[0].get_xydata().tolist() == [[0, 12], [0.5, 7], [1, 7]]


def test_convergence_takes_a_jobs_history_and_refuses_none(ax):
    plot_convergence([SimpleNamespace(elapsed=2, objective=5)], ax)
    assert ax.lines[1].get_xydata().tolist() == [[2, 5]]
    with pytest.raises(ValueError, match="empty"):
        plot_convergence([], ax)


def test_a_map_puts_each_name_at_its_location_and_draws_the_heaviest_flows(ax):
    plot_layout(LINE | {"facilities": ["Saw", "Drill", "Paint"]}, result([3, 0, 1]), ax, flows=2)
    places = {text.get_text(): text.get_position()[0] for text in ax.texts}
    assert places == {"Saw": 30, "Drill": 0, "Paint": 10}
    ax.figure.draw_without_rendering()
    spans = [sorted(arc.get_path().vertices[[0, -1], 0]) for arc in ax.patches]
    assert np.allclose(spans, [[0, 30], [0, 10]], atol=0.5)
    assert ax.patches[0].get_linewidth() > ax.patches[1].get_linewidth()


def test_without_coordinates_a_heat_map_sums_the_flow_between_locations(ax):
    problem = {"type": "qsap", "flow": FLOW, "distance": [[0, 1], [1, 0]]}
    plot_layout(problem, result([1, 0, 1]), ax)
    assert ax.images[0].get_array().tolist() == [[0, 2], [8, 1]]


@pytest.mark.parametrize("distance", [LINE["distance"], np.ones((4, 4))])
def test_labels_are_not_read_as_formulas(ax, distance):
    labels = ["$\\oops{$", "$x$", "a\x00b"]
    problem = LINE | {"distance": distance, "facilities": labels, "locations": [*labels, "d"]}
    plot_layout(problem, result([0, 1, 2]), ax).figure.savefig(io.BytesIO())
    assert any("$\\oops{$" in text.get_text() for text in [*ax.texts, *ax.get_yticklabels()])


@pytest.mark.parametrize("kind", GENERATORS)
def test_every_kind_of_problem_has_a_picture(ax, kind):
    problem = generate(kind, 6)
    parts = [np.arange(side.length) % side.choices for side in problem.sides]
    plot_layout(problem, result(*(part.tolist() for part in parts)), ax)
    assert ax.has_data() and ax.get_title()


def test_a_problem_with_no_flow_and_no_history_is_saved(tmp_path):
    problem = parse_problem({"type": "qap", "flow": [[0]], "distance": {"grid": [1, 1]}})
    save_plot(problem, result([0], objective=0, time_to_best=0, elapsed=0), [], tmp_path / "a.svg")
    assert "<svg" in (tmp_path / "a.svg").read_text()


@pytest.mark.parametrize(("moves", "charts"), [(0, 1), (5, 2)])
def test_the_convergence_is_saved_only_if_there_was_a_search(tmp_path, moves, charts):
    problem = parse_problem({"type": "qap", "flow": [[0, 1], [0, 0]], "distance": {"grid": [1, 2]}})
    found = result([0, 1]).model_copy(update={"iterations": moves})
    save_plot(problem, found, [], tmp_path / "a.svg")
    assert (tmp_path / "a.svg").read_text().count('id="axes_') == charts


def test_a_flat_curve_is_drawn_between_the_average_and_the_bound(ax):
    plot_convergence([result([0]).model_copy(update={"average": 9.0, "lower_bound": 2})], ax)
    assert [text.get_text() for text in ax.texts] == ["Average of all solutions", "Lower bound"]
    assert ax.get_ylim()[0] < 2 and ax.get_ylim()[1] > 9


@pytest.mark.parametrize("field", ["lower_bound", "upper_bound"])
def test_the_bound_of_a_proof_is_drawn_as_it_moves(ax, field):
    history = [
        result([0], elapsed=time).model_copy(update={field: bound, "proof_progress": share})
        for time, bound, share in [(1, None, None), (2, 3, None), (3, 5, 0.5)]
    ]
    line = plot_convergence(history, ax).lines[-1]
    assert line.get_xydata().tolist() == [[2, 3], [3, 5]]
    assert line.get_label().lower() == field.replace("_", " ")


@pytest.mark.parametrize(
    ("objective", "reason", "title"),
    [
        (10**17 + 1, "optimal", "100,000,000,000,000,001, proven optimal"),
        (32694.07600489934, "converged", "32,694.0760049"),
    ],
)
def test_the_title_has_the_digits_of_the_summary_and_names_a_proof(ax, objective, reason, title):
    plot_convergence([result([0], None, objective).model_copy(update={"stop_reason": reason})], ax)
    assert ax.get_title() == f"Best objective: {title}"


def test_a_negative_flow_is_dotted_and_crowded_names_are_slanted(ax):
    flow = {"edges": [[0, 1, -5], [1, 2, 3]], "size": 12}
    names = [f"Department {k}" for k in range(12)]
    problem = {"type": "qap", "flow": flow, "distance": {"grid": [1, 12]}, "facilities": names}
    plot_layout(problem, result(list(range(12))), ax)
    assert [patch.get_linestyle() for patch in ax.patches] == [":", "-"]
    assert {text.get_rotation() for text in ax.texts} == {45}


def chain(size, distance, **fields):
    flow = sparse.eye_array(size, k=1, dtype=int)
    return parse_problem({"type": "qap", "flow": flow, "distance": distance, **fields})


def test_a_large_map_has_a_pixel_for_each_location_with_the_length_of_its_flows(ax):
    plot_layout(chain(19_800, {"grid": [100, 200]}), result(list(range(19_800))), ax)
    pixels = ax.images[0].get_array()
    assert pixels.shape == (100, 200) and not ax.patches and not ax.collections
    assert (pixels[:99, 1:-1] == 1).all() and (pixels[1:99, 0] == (200 + 1) / 2).all()
    assert pixels.mask[99].all()


@pytest.mark.parametrize(
    "points",
    [np.zeros((3000, 2)), np.arange(3000)[:, None], np.random.default_rng(1).random((3000, 3))],
    ids=["one spot", "a line", "scattered"],
)
def test_a_large_map_of_any_points_is_mostly_filled(ax, points):
    plot_layout(chain(3000, {"coordinates": points}), result(list(range(3000))), ax)
    pixels = ax.images[0].get_array()
    assert pixels.count() > 0.9 * pixels.size and max(pixels.shape) <= 1001


def test_the_layers_of_a_grid_lie_side_by_side(ax):
    plot_layout(chain(24, {"grid": [4, 2, 3]}), result(list(range(24))), ax)
    assert len(np.unique(ax.collections[0].get_offsets(), axis=0)) == 24
    assert "4 layers" in ax.get_title()


def test_a_large_partition_is_a_heat_map_of_all_the_flow(ax):
    problem = chain(20_000, {"groups": 400}, type="qsap")
    plot_layout(problem, result([i // 50 for i in range(20_000)]), ax)
    cells = ax.images[0].get_array()
    assert (cells.diagonal() == 49).all() and cells.sum() == 19_999

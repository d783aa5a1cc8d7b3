"""The dashboard in headless Chromium, against a real service."""

import json
import re
import shutil
from pathlib import Path

import pytest
from playwright.sync_api import expect, sync_playwright

from solver_core import read_problem
from solver_core.formats import TABLES, TableSettings
from solver_core.model.options import starts_to_agree
from tests.support.rig import PATIENCE, qap_objective, random_qap

STATIC = Path(__file__).parents[3] / "service/dashboard/static"
QUIET = ["--disable-gpu", "--disable-background-networking", "--disable-component-update"]
FLOW = ",Saw,Drill,Paint\nSaw,0,9,1\nDrill,9,0,0\nPaint,1,0,0\n"
DISTANCE = ",North,East,West\nNorth,0,1,5\nEast,1,0,3\nWest,5,3,0\n"

expect.set_options(timeout=1000 * PATIENCE)


@pytest.fixture(scope="module")
def browser():
    names = ("chromium", "chromium-browser", "google-chrome")
    program = next(filter(None, map(shutil.which, names)), None)
    if program is None:
        pytest.skip("put Chromium on PATH to test the dashboard")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program, args=QUIET)


@pytest.fixture
def page(browser, api, service_url):
    """The open dashboard. A script's error, or a request to another host, fails the test."""
    faults, addresses = [], []
    with browser.new_context(viewport={"width": 1366, "height": 800}) as context:
        page = context.new_page()
        page.set_default_timeout(1000 * PATIENCE)
        page.on("pageerror", faults.append)
        page.on("console", lambda line: "Policy" in line.text and faults.append(line.text))
        page.on("request", lambda request: addresses.append(request.url))
        page.goto(service_url)
        yield page
    assert faults == []
    assert all(re.match(r"(blob:)?http://127\.0\.0\.1:", address) for address in addresses)


def choose(page, files):
    given = [
        {"name": name, "mimeType": "text/plain", "buffer": text.encode()}
        for name, text in files.items()
    ]
    page.set_input_files("#chooser", given)


def fill(page, **fields):
    for name, value in fields.items():
        field = page.locator(f"[name={name}]")
        field.evaluate("field => field.closest('details')?.setAttribute('open', '')")
        field.fill(value)


def solve(page, status="Succeeded"):
    """Presses Solve, and returns the job's id once the page shows it with this status."""
    before = page.url
    page.click("#solve")
    expect(page).not_to_have_url(before)
    expect(page.locator("#job-status")).to_have_text(status)
    return page.url.partition("#")[2]


def objective(page):
    return page.locator("#figures b").first


def test_the_page_comes_with_a_strict_policy(api):
    for path in ("/", "/static/main.js"):
        policy = api.get(path).raise_for_status().headers["Content-Security-Policy"]
        assert "default-src 'none'" in policy and "unsafe" not in policy


def test_every_example_is_a_problem_and_every_table_setting_is_offered():
    form = (STATIC / "form.js").read_text()
    for name in re.findall(r'file: "(.*?)"', form):
        assert read_problem(STATIC / "examples" / name).sides[0].length >= 10
    assert all(
        f'name="{name}"' in (STATIC / "index.html").read_text()
        for name in TableSettings.model_fields
    )
    assert all(f'["{name}",' in (STATIC / "files.js").read_text() for name in TABLES)


def test_an_example_is_solved_drawn_listed_downloaded_and_deleted(page, api):
    page.get_by_role("button", name="Workshop").click()
    fill(page, alternatives="2", time_limit="5")
    job_id = solve(page)
    result = api.job(job_id)["result"]
    assert result["labelled"]["Goods in"] == "A1"
    expect(objective(page)).to_have_text(f"{result['objective']:,}")
    expect(page.locator("#figures")).to_contain_text("It came to 19,090")
    places = page.locator("#layout .place > title").all_text_contents()
    assert {f"{bay}: {area}" for area, bay in result["labelled"].items()} < set(places)
    assert page.locator("#layout .flow").first.text_content() == "Packing – Goods out: 96"
    expect(page.locator("#jobs tr.current")).to_contain_text("Succeeded")
    expect(page.locator("#workers li")).to_have_count(2)

    page.select_option("#alternative", "1")
    page.click("#costs summary")
    expect(page.locator("#shares tr")).to_have_count(13)
    costs = page.locator("#shares td:nth-child(3)").all_text_contents()
    costs = [float(cost.replace(",", "")) for cost in costs]
    assert sum(costs) == result["alternatives"][1]["objective"] and costs == sorted(costs)[::-1]
    expect(page.locator("#pairs tr")).to_have_count(10)
    shown = page.locator("#assignment li").all_text_contents()
    assert shown == [f"{a}→ {b}" for a, b in result["alternatives"][1]["labelled"].items()]
    with page.expect_download() as download:
        page.get_by_role("button", name="JSON", exact=True).click()
    assert json.loads(download.value.path().read_text()) == result

    page.on("dialog", lambda dialog: dialog.accept())
    page.click("#delete")
    expect(page.locator("#job")).to_be_hidden()
    assert api.get(f"/v1/jobs/{job_id}").status_code == 404


def test_a_search_without_a_proof_says_how_many_starts_must_agree(page, api):
    choose(page, {"small.json": json.dumps(random_qap(8))})
    page.click("#search summary")
    page.select_option("[name=type]", "qap")
    page.select_option("[name=algorithm]", "ms-its")
    needed = starts_to_agree(0.5, api.job(solve(page))["result"]["agreement"]["starts"])
    expect(page.locator("#figures")).to_contain_text(f"Stops at {needed} starts")


def test_dropped_tables_with_conditions_give_a_heat_map(page):
    transfer = page.evaluate_handle(
        """files => {
            const transfer = new DataTransfer();
            for (const [name, text] of files) transfer.items.add(new File([text], name));
            return transfer;
        }""",
        [["distances.csv", DISTANCE], ["flows.csv", FLOW]],
    )
    page.dispatch_event("#drop", "drop", {"dataTransfer": transfer})
    fill(page, fixed="Saw = West", forbidden="Drill\tEast")
    solve(page)
    expect(objective(page)).to_have_text(str(2 * (9 * 5 + 1 * 3)))
    expect(page.locator("#figures")).to_contain_text("The answer has a proof")
    expect(page.locator("#layout .heat")).to_have_count(4)


def test_chosen_files_are_previewed_at_once_with_labels_as_text(page):
    label = "<img src=x>"
    choose(page, {"flow.csv": FLOW.replace("Saw", label), "distance.csv": DISTANCE})
    first_row = page.locator("#preview-matrices tbody tr").first.locator("th, td")
    expect(first_row).to_have_text([label, "0", "9", "1"])
    assert page.locator("main img").count() == 0
    page.get_by_label("Remove distance.csv").click()
    expect(page.locator("#preview-error")).to_contain_text("Distance is missing")
    page.get_by_label("Remove flow.csv").click()
    expect(page.locator("#preview")).to_be_hidden()


def test_a_menu_settles_a_table_that_has_two_readings(page):
    seasons = "From,To,D,<i>Autumn\nSaw,Drill,9,70\nDrill,Paint,2,30\n"
    choose(page, {"flow.csv": seasons, "distance.csv": DISTANCE})
    expect(page.locator("#preview-error")).to_contain_text("<i>Autumn")
    first_row = page.locator("#preview-matrices tbody tr").first.locator("td")
    for letter, amount in (("C", "9"), ("D", "70")):
        page.get_by_label(f"Role of column {letter} in flow").select_option("amount")
        expect(first_row).to_have_text(["0", amount, "0"])
    assert page.locator("main i").count() == 0
    solve(page)
    expect(objective(page)).to_have_text(str(70 * 1 + 30 * 3))
    expect(page.locator("#job-note")).to_contain_text("<i>Autumn")
    choose(page, {"flow.csv": FLOW})
    expect(page.locator("[name=columns]")).to_have_value("")


def test_a_gap_between_locations_is_a_warning_before_and_after_solving(page):
    choose(page, {"flow.csv": FLOW, "distance.csv": DISTANCE.replace("5", "-")})
    expect(page.locator("#preview-warnings")).to_contain_text("West")
    solve(page)
    expect(page.locator("#job-warnings")).to_contain_text("West")


def test_a_graph_is_the_flow_whatever_its_name_suggests(page):
    choose(page, {"composite.metis": "2 1\n2\n1\n"})
    expect(page.get_by_label("What composite.metis holds")).to_have_value("flow")


def test_links_can_run_one_way(page):
    choose(page, {"flow.csv": FLOW, "aisles.csv": "from,to,length\nP,Q,1\nQ,R,2\nR,P,4\n"})
    last_row = page.locator("#preview-matrices tbody tr").last.locator("td")
    expect(last_row).to_have_text(["3", "2", "0"])
    page.click("#reading summary")
    page.check("[name=directed]")
    expect(last_row).to_have_text(["4", "5", "0"])


def test_typed_conditions_add_to_those_in_the_file(page, api):
    choose(page, {"pinned.json": json.dumps(random_qap(5) | {"fixed": [[0, 3], [2, 1]]})})
    fill(page, fixed="1 = 4")
    assert api.job(solve(page))["result"]["assignment"][:3] == [3, 4, 1]


def test_a_running_job_is_watched_survives_a_reload_and_is_cancelled(page, api):
    problem = random_qap(50)
    choose(page, {"large.json": json.dumps(problem)})
    page.click("#search summary")
    page.select_option("[name=agreement]", "off")
    fill(page, time_limit="200")
    job_id = solve(page, "Running")
    expect(page.locator("#objective-chart .curve, #agreement-chart .curve")).to_have_count(2)
    expect(page.locator("#figures")).to_contain_text("Does not stop the search")
    clock = page.locator("#figures b").last
    expect(clock).not_to_have_text(clock.inner_text())
    page.reload()
    page.click("#cancel")
    expect(page.locator("#job-status")).to_have_text("Cancelled")
    best = qap_objective(problem, api.job(job_id)["result"]["assignment"])
    expect(objective(page)).to_have_text(f"{best:,}")
    expect(page.locator("#layout canvas")).to_be_visible()


def test_a_proof_draws_its_rising_bound_and_says_what_it_shows(page, api):
    choose(page, {"hard.json": json.dumps(random_qap(20))})
    page.click("#search summary")
    page.select_option("[name=type]", "qap")
    page.select_option("[name=algorithm]", "exact")
    job_id = solve(page, "Running")
    expect(page.locator("#bound-key")).to_have_text(re.compile("Lower bound · proof .*% done"))
    curve = page.locator("#objective-chart .bound")
    expect(curve).to_have_attribute("d", re.compile(r"V([\d.]+)H[\d.]+V(?!\1)"))
    page.click("#cancel")
    expect(page.locator("#job-status")).to_have_text("Cancelled")
    heights = [float(height) for height in re.findall(r"V([\d.]+)", curve.get_attribute("d"))]
    assert heights == sorted(heights, reverse=True)
    job = api.job(job_id)
    said = f"{job['result']['lower_bound']:,}; {job['explanations']['lower_bound']}"
    expect(page.locator("#explanations dd").first).to_have_text(said)


def test_errors_are_in_plain_words(page):
    error = page.locator("#form-error")
    page.click("#solve")
    expect(error).to_have_text("Choose your files, or pick an example.")
    choose(page, {"flow.csv": FLOW})
    page.click("#solve")
    expect(error).to_contain_text("Distance is missing; give “Distance”")
    choose(page, {"distance.csv": DISTANCE})
    fill(page, fixed="Lathe = North")
    page.click("#solve")
    expect(error).to_contain_text("Fixed, line 1: there is no facility 'Lathe'")
    fill(page, fixed="", forbidden="Saw = East, West\nDrill = East, West")
    page.click("#solve")
    expect(error).to_contain_text("Saw and Drill can only use North")
    page.evaluate("location.hash = 'unknown'")
    expect(page.locator("#job-error")).to_contain_text("no job")


def test_labels_are_text_and_a_long_objective_is_exact(page):
    labels = ["<img src=x onerror=alert(1)>", "</text><b>bold</b>"]
    problem = {"type": "qap", "flow": [[0, 2**60 + 1], [0, 0]], "distance": {"grid": "1x2"}}
    choose(page, {"<i>.json": json.dumps(problem | {"facilities": labels, "locations": labels})})
    solve(page)
    expect(objective(page)).to_have_text(f"{2**60 + 1:,}")
    expect(page.locator("#job-title")).to_have_text("<i>.json")
    page.click("#costs summary")
    for part in ("#assignment", "#layout", "#shares", "#pairs"):
        expect(page.locator(part)).to_contain_text(labels[0])
    assert page.locator("main img, main i, #assignment b, #layout b, #costs b").count() == 0


LINE = {
    "type": "qap",
    "facilities": ["<b>Saw", "Drill", "Paint"],
    "locations": ["A", "B", "C", "D"],
    "flow": [[0, 9, 1], [0, 0, 0], [0, 0, 0]],
    "distance": {"coordinates": [[0, 0], [1, 0], [3, 0], [7, 0]]},
}


def test_a_facility_of_a_reopened_job_is_dragged_priced_pinned_and_solved_again(page, api):
    choose(page, {"line.json": json.dumps(LINE | {"max_distance": [[0, 1, 4]]})})
    first = solve(page)
    page.reload()
    saw = page.locator("#layout .name", has_text="<b>Saw")
    saw.drag_to(page.locator("[data-location='0']"))
    expect(page.locator("#trial-cost")).to_contain_text("12: 1 (9.1%) above the result’s 11")
    saw.drag_to(page.locator("[data-location='3']"))
    expect(page.locator("#trial-broken")).to_contain_text("<b>Saw")
    page.click("#undo")
    expect(page.locator("#trial-broken")).to_be_empty()
    page.select_option("#trial-location", label="D")
    page.press("#pin", "Enter")
    page.click("#again")
    expect(objective(page)).to_have_text(str(9 * 4 + 6))
    expect(page.locator("#pins")).to_contain_text("<b>Saw is pinned at D")
    assert api.job(first)["result"]["objective"] == 11
    page.get_by_label("Unpin <b>Saw").click()
    page.click("#again")
    expect(objective(page)).to_have_text("11")


def test_rules_are_typed_or_dropped_and_relocations_are_listed_and_drawn(page):
    choose(page, {"line.json": json.dumps(LINE), "rules.csv": "min_distance,Drill,Paint,2\n"})
    fill(page, current="<b>Saw = B\nDrill = D\nPaint = C", max_relocations="1")
    solve(page)
    expect(page.locator("#relocations li")).to_have_text(["DrillD → A"])
    expect(page.locator("#saving")).to_contain_text("45 (80.4%) below today’s 56")
    expect(page.locator("#layout .relocation")).to_have_count(1)


def test_dead_workers_are_listed_with_their_cause_as_text(page):
    death = {"host": "a", "pid": 7, "cause": "<b>", "in_a_row": 2, "died_at": "2025-01-01T00:00Z"}
    fleet = {"workers": [], "queue_depth": 0, "oldest_wait": 0, "deaths": [death]}
    page.route("**/v1/workers", lambda route: route.fulfill(json=fleet))
    expect(page.locator("#deaths")).to_contain_text("(2 in a row): <b>")


def test_dock_doors_fit_a_phone(page):
    page.set_viewport_size({"width": 360, "height": 740})
    docks = {"type": "bap", "flow": [[1, 2, 0], [0, 3, 4]], "distance": [[1, 2, 3], [3, 2, 1]]}
    choose(page, {"a-long-name-" * 8 + ".json": json.dumps(docks)})
    solve(page)
    expect(page.locator("#layout .flow")).to_have_count(4)
    expect(page.locator("#job-title")).to_be_in_viewport()
    assert page.evaluate("document.documentElement.scrollWidth") <= 360


def test_it_asks_for_a_key_and_says_when_nobody_works_or_answers(page, rig):
    system = rig.serve(api_keys="sesame", workers=0)
    page.goto(system.url)
    page.fill("#key", "wrong")
    page.press("#key", "Enter")
    expect(page.locator("#key-error")).to_have_text("That key was not accepted.")
    page.fill("#key", "sesame")
    page.press("#key", "Enter")
    expect(page.locator("#queue")).to_contain_text("No worker runs")
    choose(page, {"flow.csv": FLOW, "distance.csv": DISTANCE})
    solve(page, "Queued")
    system.stop()
    expect(page.locator("#offline")).to_contain_text("The service does not answer.")


def test_a_large_layout_on_a_torus_is_one_picture_with_a_short_list(page):
    choose(
        page, {"flow.csv": "from,to,amount\n" + "".join(f"{k},{k + 1},1\n" for k in range(5999))}
    )
    fill(page, grid="10x20x30", time_limit="0.3")
    page.check("[name=wrap]")
    solve(page)
    expect(page.locator("#layout canvas.large")).to_be_visible()
    expect(page.locator("#assignment li")).to_have_count(2000)
    expect(page.locator("#assignment-note")).to_contain_text("of 6,000")
    expect(page.locator("#trial")).to_be_hidden()


def test_a_hierarchy_states_the_distances(page):
    choose(page, {"flow.csv": FLOW})
    fill(page, hierarchy="2:2", costs="1:10")
    solve(page)
    expect(objective(page)).to_have_text("38")

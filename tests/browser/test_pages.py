"""The dashboard and the report, as a reader uses them."""

import json
import re

import pytest
from playwright.sync_api import expect

HOSTILE = "<img src=x onerror=alert()></script><!--"


def open_tab(page, title):
    page.get_by_role("navigation", name="Views").get_by_role("link", name=title).click()


def builtin(model, search, head=""):
    return f"{head}\nsimulation = {{ {model} }}\nsearch = {{ seed = 1, {search} }}"


def shell(script, search, head="variables.x = { min = 0, max = 1 }"):
    command = json.dumps(["sh", "-c", script, "sh", "{x}", "{id}"])
    return f"{head}\nsimulation.command = {command}\nsearch = {{ seed = 1, {search} }}"


def test_it_follows_a_run_from_before_its_start_to_its_end(site, page):
    page.goto(site.dashboard())
    expect(page.get_by_text("There are no runs yet")).to_be_visible()
    site.start("master", "--listen", "127.0.0.1").stdout.readline()
    held = f"while [ $2 -gt 12 ] && [ ! -e {site.folder}/go ]; do sleep 0.05; done; echo $1"
    site.ask("submit", site.job(shell(held, "evaluations = 14, batch = 2")))

    page.locator(".runs a").click()
    expect(page.locator(".title")).to_contain_text("Waiting for workers")
    expect(page.locator(".connection")).to_have_text("Live")
    for tab, words in [
        ("Evaluations", "Pending"),
        ("Surrogate", "this run has 0"),
        ("Workers", "No simulation has started"),
        ("Overview", "No evaluation has given a result"),
    ]:
        open_tab(page, tab)
        expect(page.locator(".grid")).to_contain_text(words)

    site.start("worker", "--slots", "2", "--name", "node7")
    expect(page.locator(".tile.spent")).to_contain_text("12 ok, 2 running")
    expect(page.locator(".best")).to_contain_text("On a bound: x (lower)")
    page.goto(f"{page.url}&evaluation=14")
    expect(page.get_by_role("dialog")).to_contain_text("its output comes when it ends")
    (site.folder / "go").touch()
    expect(page.get_by_role("dialog")).to_contain_text("Attempt 1 on node7: ok")
    page.keyboard.press("Escape")
    expect(page.locator(".title")).to_contain_text("Finished")
    open_tab(page, "Workers")
    expect(page.locator(".workers tbody td")).to_contain_text(["node7", "2", "14", "0"])


@pytest.mark.parametrize("medium", ["dashboard", "report"])
def test_a_constrained_run_answers_to_clicks_and_keys(site, page, medium):
    best = site.example("python", 48)["best"]
    rows = site.ask("export", "python")
    page.goto(site.report("python") if medium == "report" else site.dashboard() + "#run=python")
    page.get_by_role("button", name="Copy JSON").click()
    expect(page.get_by_role("button", name="Copied")).to_be_visible()
    assert json.loads(page.evaluate("navigator.clipboard.readText()")) == best["variables"]

    expect(page.locator(".history .legend")).to_contain_text("Infeasible")
    expect(page.locator(".history canvas")).to_have_attribute("data-marks", "49")
    page.locator(".history canvas").press("Home")
    expect(page.locator(".history .tip")).to_contain_text(re.compile(r"Evaluation 1\D"))
    box = page.locator(".history .halo").bounding_box()
    page.mouse.click(box["x"] + box["width"] / 2, box["y"] + box["height"] / 2)
    expect(page.get_by_role("dialog").get_by_role("heading").first).to_have_text("Evaluation 1")
    page.get_by_role("button", name="Close").click()
    page.get_by_role("button", name="Time").click()
    history = page.locator(".history canvas")
    history.drag_to(history, source_position={"x": 400, "y": 99}, target_position={"x": 420, "y": 99})
    expect(history).to_have_attribute("data-marks", re.compile(r"^1?\d$"))
    page.get_by_role("button", name="Show all").click()
    expect(history).not_to_have_attribute("data-marks", re.compile(r"^1?\d$"))

    open_tab(page, "Evaluations")
    page.get_by_role("button", name="temperature").click()
    coolest = min(rows, key=lambda row: row["outputs"]["temperature"])
    expect(page.locator(".evaluations tbody a").first).to_have_text(str(coolest["id"]))
    page.get_by_label("Show").select_option("infeasible")
    expect(page.locator(".evaluations tbody tr")).to_have_count(sum(not row["feasible"] for row in rows))

    open_tab(page, "Surrogate")
    expect(page.locator(".importance li")).to_have_count(4)
    expect(page.locator(".slices canvas[data-marks]")).to_have_count(4)
    page.get_by_label("Across").select_option(label="material")
    page.get_by_label("Up").select_option(label="fins")
    expect(page.locator(".contour .legend")).to_contain_text("Expected to be infeasible")
    expect(page.locator(".parallel .note")).to_contain_text("48 results")
    axes = page.locator(".parallel canvas")
    axes.drag_to(axes, source_position={"x": 48, "y": 30}, target_position={"x": 48, "y": 200})
    expect(page.locator(".parallel .note")).not_to_contain_text("48 results")

    page.emulate_media(color_scheme="dark")
    page.set_viewport_size({"width": 360, "height": 740})
    expect(page.locator("html")).to_have_attribute("data-theme", "dark")
    for tab in ["Workers", "Evaluations", "Surrogate", "Overview"]:
        open_tab(page, tab)
        expect(page.locator(".tabs [aria-current]")).to_contain_text(tab)
        assert page.evaluate("document.documentElement.scrollWidth") <= 360, tab


def test_a_run_of_failures_only_shows_their_causes(site, page):
    script = "[ $2 -le 4 ] && echo diverged at step $2 >&2 && exit 3; echo no licence >&2; exit 4"
    site.ask("run", site.job(shell(script, "evaluations = 6, batch = 6")), status=1)
    page.goto(site.dashboard() + "#run=it")
    expect(page.locator(".causes .tally")).to_have_text(["4", "2"])
    expect(page.locator(".causes code")).to_have_text(["diverged at step #", "no licence"])
    expect(page.locator(".history canvas")).to_have_attribute("data-marks", "6")
    page.locator(".causes a").nth(1).click()
    expect(page.locator("pre.log")).to_have_text("diverged at step 2")
    page.keyboard.press("Escape")
    for tab, words in [
        ("Evaluations", "1 to 6 of 6"),
        ("Surrogate", "no surrogate"),
        ("Workers", "status 4"),
    ]:
        open_tab(page, tab)
        expect(page.locator(".grid")).to_contain_text(words)


@pytest.mark.parametrize("medium", ["dashboard", "report"])
def test_names_errors_and_logs_stay_text(site, page, medium):
    name = "<img src=x onerror=alert()> & #?%"
    head = f"name = '{name}'\n[variables]\nx = {{ min = 0, max = 1 }}\nc.choices = ['{HOSTILE}', '<b>']\n"
    outputs = json.dumps({"objective": 0, HOSTILE: 2, "__proto__": 3}).replace("0", "'$1'", 1)
    command = json.dumps(
        ["sh", "-c", f"echo '{HOSTILE}' >&2; [ $2 != 2 ] && echo '{outputs}'", "sh", "{x}", "{id}"]
    )
    search = "search = { evaluations = 16, batch = 8, strategy = 'random' }"
    site.ask("run", site.job(f"simulation.command = {command}\n{search}\n{head}"))
    if medium == "report":
        page.goto(site.report(name))
    else:
        page.goto(site.dashboard())
        page.locator(".runs a").click()
    expect(page.get_by_role("heading", level=1)).to_have_text(name)
    for tab, words in [
        ("Overview", "__proto__"),
        ("Surrogate", "Slices"),
        ("Workers", HOSTILE),
        ("Evaluations", HOSTILE),
    ]:
        open_tab(page, tab)
        expect(page.locator(".grid").get_by_text(words).first).to_be_visible()
        expect(page.locator("img, b")).to_have_count(0)
    page.get_by_role("link", name="2", exact=True).click()
    expect(page.locator("pre.log")).to_have_text(HOSTILE)
    expect(page.locator("img, b")).to_have_count(0)


@pytest.mark.parametrize(
    ("model", "titles"), [("groundwater", ["plume", "schedule"]), ("road", ["plan", "profile"])]
)
def test_a_built_in_model_draws_its_best_point(site, page, model, titles):
    site.example(model, 4)
    page.goto(site.report(model))
    for title in titles:
        assert page.get_by_alt_text(title).evaluate("(it) => it.decode().then(() => it.naturalWidth)") > 0


def test_a_cheap_model_has_its_line(site, page):
    head = "cheap_simulation.builtin = 'branin'"
    cheap = site.ask("run", site.job(builtin("builtin = 'branin'", "evaluations = 12, batch = 4", head)))[
        "cheap"
    ]
    page.goto(site.report("it"))
    expect(page.locator(".cheap")).to_contain_text(f"Its {cheap['evaluations']['ok']} evaluations took")


def test_a_calibration_shows_its_fit(site, page):
    best = site.example("calibration", 4)["best"]
    page.goto(site.report("calibration"))
    expect(page.locator(".calibration canvas[data-marks]")).to_be_visible()
    count = int(page.locator(".calibration .note").inner_text().split()[0])
    shown = page.get_by_text("root mean square").inner_text().split()[-1].rstrip(".")
    assert float(shown) == pytest.approx((best["objective"] / count) ** 0.5, rel=0.01)


def test_each_series_and_group_is_shown_in_its_own_units(site, page):
    rows = "date,head,flow\n2001-01-01,1027.31,40000\n2001-06-01,1027.52,90000\n"
    (site.folder / "observed.csv").write_text(rows)
    (site.folder / "out.csv").write_text(rows.replace(".31", ".02").replace("90000", "90004"))
    job = site.job(
        "observations = 'observed.csv'\nsearch.evaluations = 2\nvariables.x = { min = 0, max = 1 }\n"
        "simulation = { command = ['sh', '-c', 'cp out.csv got.csv # {x}'], files = ['out.csv'] }\n"
        "outputs.head = { file = 'got.csv', column = 'head', time = 'date' }\n"
        "outputs.flow = { file = 'got.csv', column = 'flow', time = 'date' }"
    )
    site.ask("run", job)
    page.goto(site.report("it"))
    expect(page.locator(".series canvas[data-marks]")).to_have_count(2)
    expect(page.locator(".groups tr", has_text="head").locator("td").nth(2)).to_have_text("0.205")
    expect(page.locator(".groups tr", has_text="flow").locator("td").nth(2)).to_have_text("2.83")
    expect(page.locator("tr", has_text="1027.31").first).to_contain_text("1027.02")


def test_the_best_point_as_csv_starts_another_run(site, page):
    head = "[variables]\nx = { min = 0, max = 1 }\nc.choices = ['=a,\"b\"', '-c']"
    job = site.job("simulation.command = ['echo', '{x}']\nsearch.evaluations = 3\n" + head)
    best = site.ask("run", job)["best"]
    page.goto(site.report("it"))
    page.get_by_role("button", name="Copy CSV").click()
    expect(page.get_by_role("button", name="Copied")).to_be_visible()
    (site.folder / "best.csv").write_text(page.evaluate("navigator.clipboard.readText()"))
    site.ask("run", job, "--new", "--set", "search.start_from='best.csv'")
    assert site.ask("export", "it-2")[0]["variables"] == best["variables"]


def test_local_maxima_are_listed(site, page):
    upside_down = "goal = 'maximize'\nobjective = '-objective'"
    site.ask(
        "run",
        site.job(
            builtin("builtin = 'branin'", "strategy = 'soms', evaluations = 240, batch = 6", upside_down)
        ),
    )
    page.goto(site.report("it"))
    expect(page.locator(".tile.lowest")).to_contain_text("Highest -objective-0.397887")
    expect(page.locator(".findings tbody td:nth-child(2)")).to_have_text(["-0.397887"] * 3)


def test_a_noisy_run_shows_its_region_and_an_estimate(site, page):
    model = "builtin = 'sphere', options = { dimension = 2, noise = 0.1 }"
    search = "strategy = 'pbnb', evaluations = 400, batch = 50, noisy = true"
    boxes = site.ask("run", site.job(builtin(model, search)))["findings"]["boxes"]
    page.goto(site.report("it"))
    expect(page.locator(".findings tbody tr")).to_have_count(len(boxes))
    expect(page.locator(".history .legend")).to_contain_text("Estimate at the best point")


def test_of_200_variables_the_telling_one_comes_first(site, page):
    model = "builtin = 'sphere', options = { dimension = 200 }"
    head = "objective = '0 * objective + 10 * x137'"
    site.ask("run", site.job(builtin(model, "strategy = 'random', evaluations = 80, batch = 40", head)))
    page.goto(site.report("it") + "#view=surrogate")
    expect(page.locator(".importance li").first).to_contain_text("x137")
    expect(page.locator(".importance li").last).to_contain_text("188 others")
    expect(page.locator(".verdict")).to_contain_text("80 points are few for 200 variables")


def test_it_says_when_the_dashboard_has_gone_and_keeps_what_it_has(site, page, complaints):
    site.ask("run", site.job(builtin("builtin = 'branin'", "evaluations = 4")))
    page.goto(site.dashboard())
    expect(page.locator(".connection")).to_have_text("No master running")
    site.processes[-1].kill()
    expect(page.get_by_role("alert")).to_contain_text("does not answer")
    expect(page.locator(".runs")).to_contain_text("4 of 4 evaluations")
    page.close()
    complaints[:] = [complaint for complaint in complaints if "net::ERR_" not in complaint]


@pytest.mark.parametrize(
    ("medium", "model", "picture"), [("dashboard", "groundwater", "plume"), ("report", "road", "plan")]
)
def test_a_click_on_the_front_opens_that_design_with_its_pictures(site, page, medium, model, picture):
    name = f"{model}-trade-off"
    run = site.example(name, 20)
    page.goto(site.report(name) if medium == "report" else f"{site.dashboard()}#run={name}")
    expect(page.locator(".tile.lowest")).to_contain_text(f"{len(run['front'])} point")
    expect(page.locator(".card.best")).to_contain_text(f"evaluation {run['best']['id']}.")
    expect(page.locator(".growth .note")).to_contain_text("What the front dominates, up to cost")

    chosen = run["front"][-1]["id"]
    plot, tip = page.locator(".front canvas[data-marks]"), page.locator(".front .tip")
    page.locator(".front").get_by_role("button", name="All").click()
    page.evaluate("new Promise((drawn) => requestAnimationFrame(() => requestAnimationFrame(drawn)))")
    plot.press("End")
    for _ in range(20):
        if tip.inner_text().startswith(f"Evaluation {chosen},"):
            break
        plot.press("ArrowLeft")
    box = page.locator(".front .halo").bounding_box()
    page.mouse.click(box["x"] + box["width"] / 2, box["y"] + box["height"] / 2)
    drawer = page.get_by_role("dialog")
    expect(drawer.locator("header")).to_contain_text(f"Evaluation {chosen}Front")
    assert drawer.get_by_alt_text(picture).evaluate("(it) => it.decode().then(() => it.naturalWidth)") > 0
    page.keyboard.press("Escape")

    open_tab(page, "Evaluations")
    page.get_by_label("Show").select_option("front")
    ids = sorted((point["id"] for point in run["front"]), reverse=True)
    expect(page.locator(".evaluations tbody a")).to_have_text([str(it) for it in ids])


def test_a_run_that_gains_objectives_gains_pairs_and_parallel_coordinates(site, page):
    job = builtin("builtin = 'sphere', options.dimension = 3", "strategy = 'random', evaluations = 40")
    site.ask("run", site.job(job))
    page.goto(site.dashboard() + "#run=it")
    expect(page.locator(".history canvas")).to_be_visible()
    goals = "objective = 'minimize'\nx1 = 'maximize'\nx2 = { goal = 'minimize', worst = 2 }"
    job += f"\n[derived]\n'{HOSTILE}' = 'x3'\n[objectives]\n{goals}\n'{HOSTILE}' = 'maximize'"
    size = len(site.ask("run", site.job(job), "--accept-changes")["front"])

    expect(page.locator(".pairs canvas[data-marks]")).to_have_count(6)
    expect(page.locator(".pairs .legend")).to_contain_text("Worst of interest")
    expect(page.locator(".front .note")).to_contain_text(f"{size} results on the front")
    axes = page.locator(".front canvas")
    axes.drag_to(axes, source_position={"x": 48, "y": 30}, target_position={"x": 48, "y": 200})
    expect(page.locator(".front .note")).not_to_contain_text(f"{size} results")
    expect(page.locator(".card.best")).to_contain_text(HOSTILE)
    expect(page.locator("img, b")).to_have_count(0)
    page.set_viewport_size({"width": 360, "height": 740})
    for tab in ["Evaluations", "Surrogate", "Overview"]:
        open_tab(page, tab)
        expect(page.locator(".tabs [aria-current]")).to_contain_text(tab)
        assert page.evaluate("document.documentElement.scrollWidth") <= 360, tab

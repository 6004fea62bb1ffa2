"""The live swarm: its script against the engine, and its controls in a browser."""

import io
import json
import re
from pathlib import Path

import numpy as np
import pytest
from PIL import Image, ImageSequence

import psolab
from psolab import reporting, schedules
from psolab._engine.streams import stream_key
from psolab._project import readable
from psolab.reporting import _live
from psolab.reporting._live import runs
from psolab.reporting._live.widget import HERE, SCRIPT

STEPS = 25
FLY = """([scene, key]) => scene.swarms.map((pso) =>
    fly(pso, scene.functions[scene.function], scene.iterations, engineStreams(key)))"""
SWARMS = [
    psolab.PSO(),
    psolab.PSO(7, schedules.linear(), 2.0, 1.1, "ring", "clip", v_max=0.8, initial_velocity="uniform"),
    psolab.PSO(9, schedules.uniform(), topology="random", walls="reflect", draws="particle"),
    psolab.PSO(6, 1.1, 2.0, 2.0, walls="none", update="asynchronous", initial_velocity="half_difference"),
    psolab.PSO(8, schedules.oscillating(), topology="ring", neighbours=4, initial_velocity="uniform"),
    psolab.PSO(8, topology="random_with_replacement", include_self=False, initial_velocity="width"),
    psolab.TVAC(10, topology="ring", include_self=False),
    psolab.ExDyPSO(10, patience=2, failed_jump="retry", jump_r_per="particle", opening_jumps=3),
    psolab.ExDyPSO(10, patience=2),
    psolab.PSO(5, lambda t, T, rng: rng.uniform(0.4, 0.9)),
]


@pytest.fixture(scope="module")
def script(browser):
    page = browser.new_page()
    page.add_script_tag(content=SCRIPT)
    yield page
    page.close()


@pytest.mark.parametrize("name", _live.REACH)
def test_a_formula_gives_the_engines_values(script, name):
    points = np.random.default_rng(0).uniform(-3, 3, (50, 2)) * _live.REACH[name]
    values = script.evaluate("([term, x]) => x.map(compile(term))", [_live.formula(name), points.tolist()])
    assert values == pytest.approx(psolab.problem(name, 2)(points), rel=1e-11)


@pytest.mark.parametrize("pso", SWARMS, ids=range(len(SWARMS)))
def test_the_browser_tries_the_engines_points_on_the_same_random_numbers(script, pso):
    problem, tried = psolab.problem("rastrigin", 2), []
    optimizer = psolab.Optimizer(problem.bounds, algorithm=pso, iterations=STEPS, seed=3)
    while not optimizer.done:
        tried.extend(x := optimizer.ask())
        optimizer.tell(problem(x))

    scene = _live.describe({"it": pso}, "rastrigin", STEPS, stream_key(3)) | {"seed": None}
    frames = script.evaluate(FLY, [scene, str(stream_key(3))])[0]
    positions = np.concatenate([frame["x"] for frame in frames])
    if getattr(pso, "patience", None):  # the engine also tries jumps that it does not make
        nearest = np.abs(positions[:, None] - tried).max(axis=2).min(axis=1)
        assert len(tried) > len(positions) and nearest.max() < 1e-9  # its noise takes a logarithm
    else:
        assert np.array_equal(positions, tried)
    assert frames[-1]["best"] == pytest.approx(optimizer.result().fun, abs=1e-12)

    # What the animation draws. It shows a particle that jumps at the place from which it jumps.
    particles, leaders = runs.places(pso, problem, STEPS, 3)
    assert np.allclose(leaders, [frame["g"] for frame in frames], atol=1e-9)
    assert getattr(pso, "patience", None) or np.array_equal(np.concatenate(particles), positions)


def test_the_browser_opens_on_the_run_closest_to_the_median_of_its_own_runs(script, page):
    weights = {"const": 0.7298, "osc": schedules.oscillating(k=1)}
    swarm = reporting.live_swarm(
        {name: psolab.PSO(inertia=w, topology="ring") for name, w in weights.items()}, seed=None
    )
    keys, best = [str(stream_key(seed)) for seed in range(21)], ".map((run) => run.map(({ best }) => best))"
    curves = np.array([script.evaluate(FLY + best, [swarm.scene, key]) for key in keys])
    logs = np.log10(curves.clip(1e-16))
    typical = np.abs(logs - np.median(logs, axis=0)).sum(axis=(1, 2)).argmin()
    assert swarm.scene["key"] == keys[typical]

    page.set_content(swarm._repr_mimebundle_()[0]["text/html"])
    page.get_by_label("Iteration").fill("50")
    shown = [float(text.removeprefix("best ")) for text in page.locator(".map .title span").all_inner_texts()]
    assert shown == pytest.approx(curves[typical, :, 50], rel=0.35)  # it prints one or two digits


def test_released_data_and_a_given_seed_fly_as_they_did(page):
    stored = json.loads((Path(__file__).parent / "stored/swarm-v1.json").read_bytes())
    fresh = reporting.live_swarm({"w = 0.9": 0.9, "linear": schedules.linear(0.9, 0.4)}).scene
    page.add_script_tag(content=SCRIPT)
    for scene in (stored, fresh):
        page.evaluate("scene => { document.body.replaceChildren(); showSwarm(document.body, scene) }", scene)
        page.get_by_label("Iteration").fill("60")
        assert page.locator(".map .title span").all_inner_texts() == ["best 0.091", "best 5e-6"]


def test_the_browsers_own_random_numbers_are_uniform_and_independent(script):
    draws = np.array(
        script.evaluate(
            "[0, 1].flatMap(s => (r => range(5000).map(() => [...r.pair(), r.one()]))(seeded(s)))"
        )
    )
    columns = np.hstack(np.split(draws, 2))
    assert np.allclose(np.sort(columns, axis=0), np.linspace(0, 1, 5000)[:, None], atol=0.03)
    assert np.allclose(np.corrcoef(columns.T), np.eye(6), atol=0.05)


def show(browser, name="tangent", **options):
    page = browser.new_page(**options)
    page.add_style_tag(path=HERE / "view.css")
    page.add_script_tag(content=SCRIPT)
    swarms = {"linear": schedules.linear(), name: schedules.tangent()}
    swarms = {key: psolab.PSO(inertia=w, v_max_fraction=0.2) for key, w in swarms.items()}
    page.evaluate("scene => { showSwarm(document.body, scene) }", _live.describe(swarms, "sphere", 100, 0))
    return page


def positions(page, swarm=1):
    return (
        page.locator(".map").nth(swarm).locator(".dot").evaluate_all("all => all.map(dot => dot.outerHTML)")
    )


def test_every_control_steers_the_last_swarm_and_leaves_the_baseline(browser):
    page = show(browser, "<i>$x$</i>", reduced_motion="reduce")
    assert page.locator(".map b").all_inner_texts() == ["linear", "<i>$x$</i>"]
    baseline, first = positions(page, 0), positions(page)
    for label, value in {
        "Schedule": "step",
        "Topology": "ring",
        "Inertia w": "0.95",
        "Own pull c₁": "2",
        "Leader's pull c₂": "2.5",
        "Walls and speed limit": False,
        "Particles": "5",
    }.items():
        before, control = positions(page), page.get_by_label(label, exact=True)
        act = (
            control.set_checked
            if value is False
            else control.select_option
            if value.isalpha()
            else control.fill
        )
        act(value)
        assert positions(page) != before, label
    assert positions(page, 0) == baseline
    page.get_by_role("button", name="Reset").click()
    assert positions(page) == first
    page.get_by_role("button", name="Reseed").click()
    assert positions(page, 0) != baseline != []
    page.close()


def test_it_waits_for_those_who_want_less_motion_and_then_plays_pauses_and_steps(browser):
    page = show(browser, reduced_motion="reduce")
    page.wait_for_timeout(500)
    clock = page.get_by_label("Iteration")
    assert clock.input_value() == "20"
    page.get_by_role("button", name="Step").press("Enter")
    assert clock.input_value() == "21"
    page.get_by_role("button", name="Play").press("Enter")
    page.wait_for_function("document.querySelector('.bar input').value > 22")
    page.get_by_role("button", name="Pause").press("Enter")
    paused = positions(page)
    page.wait_for_timeout(400)
    assert positions(page) == paused
    page.close()


def test_the_pulls_that_the_reader_steps_through_follow_the_equation(script):
    pso = psolab.PSO(6, 0.6, 1.2, 1.7, walls="none")
    frames = script.evaluate(FLY, [_live.describe({"it": pso}, "sphere", 200, 0), "1"])[0]
    x = np.array([frame["x"][0] for frame in frames])
    p, g, pulls = (np.array([frame["update"][part] for frame in frames[1:]]) for part in ("p", "g", "pulls"))
    assert np.allclose(pulls.sum(axis=1), np.diff(x, axis=0))
    assert np.allclose(pulls[1:, 0], 0.6 * np.diff(x, axis=0)[:-1])
    assert np.array_equal(g, [frame["g"] for frame in frames[:-1]])
    for pull, way, c in [(pulls[:, 1], p - x[:-1], 1.2), (pulls[:, 2], g - x[:-1], 1.7)]:
        shares = pull[way != 0] / way[way != 0]  # c times a random number from 0 to 1
        assert 0 <= shares.min() < 0.1 * c and 0.9 * c < shares.max() <= c


def test_the_pulls_are_drawn_end_to_end_and_stay_in_their_panel(browser):
    page = show(browser, reduced_motion="reduce")
    page.get_by_label("Walls and speed limit").uncheck()
    page.get_by_role("button", name="Show pulls").click()
    assert page.locator(".followed").last.is_visible() and not page.locator(".region").is_visible()
    seen = set()
    for iteration in ("0", "5", "99"):
        page.get_by_label("Iteration").fill(iteration)
        page.get_by_role("button", name="Step").click()
        paths = [path.get_attribute("d") for path in page.locator(".pull.moving").all()]
        inertia, own, leader, step = shafts = np.array(
            [re.findall(r"-?[\d.]+", path)[:4] for path in paths], float
        ).reshape(4, 2, 2)
        assert np.allclose([inertia[0], inertia[1], own[1], leader[1]], [step[0], own[0], leader[0], step[1]])
        assert shafts.min() >= 0 and shafts.max() <= 240 and np.ptp(shafts, axis=(0, 1)).max() > 20
        seen.add(tuple(paths))
    assert len(seen) == 3
    page.close()


def test_a_newcomer_is_told_what_each_mark_and_symbol_means(browser):
    page = show(browser, reduced_motion="reduce")
    text = page.locator(".psolab-swarm").inner_text()
    for words in (
        "+ lowest point",
        "◯ best place so far",
        "Own pull c₁",
        "Leader's pull c₂",
        "global: hears all",
    ):
        assert words in text
    page.close()


def test_the_dot_makes_it_explode_or_settle_by_mouse_touch_and_keys(browser):
    page = show(browser, reduced_motion="reduce", has_touch=True)
    page.get_by_label("Iteration").fill("100")
    region, status = page.locator(".region"), page.locator(".map .title span").last
    box = region.bounding_box()
    inside, outside = ({"x": box["width"] * x, "y": box["height"] * y} for x, y in [(0.55, 0.45), (0.9, 0.1)])
    region.drag_to(region, source_position=inside, target_position=outside)
    assert "20 off the map" in status.inner_text()
    region.tap(position=inside)
    assert float(status.inner_text().removeprefix("best ")) < 1e-10
    for _ in range(40):
        region.press("ArrowRight")
    assert "off the map" in status.inner_text()
    page.close()


def test_the_readable_copy_gets_a_small_animation_its_caption_and_the_scene(tmp_path):
    data, metadata = reporting.live_swarm({"mine": lambda t, T: t / T}, iterations=4)._repr_mimebundle_()
    shown = readable._output({"data": data, "metadata": metadata}, tmp_path)
    assert all(words in shown for words in ('src="swarm.gif"', "mine", "the cross", "the ring", "Each dot"))
    scene = json.loads((tmp_path / "swarm.json").read_bytes())
    assert scene["swarms"][0]["inertia"][0] == [0, 0.25, 0.5, 0.75]
    with Image.open(tmp_path / "swarm.gif") as film:
        assert film.n_frames == 5


def test_the_animation_tells_a_restless_swarm_from_a_settled_one():
    gif = reporting.live_swarm({"osc": 1.0, "linear": 0.3}, "sphere", iterations=200).picture
    assert len(gif) < 150_000
    frames = np.array([frame.convert("RGB") for frame in ImageSequence.Iterator(Image.open(io.BytesIO(gif)))])
    restless, settled = (
        (frames == colour).all(axis=-1).sum(axis=(1, 2)) for colour in ((213, 94, 0), (0, 114, 178))
    )
    assert np.median(restless) > np.median(settled) + 500 and restless[0] > settled[0] + 500


def test_a_name_stays_text_in_a_notebooks_output(page):
    name = "</script><i>$x$</i>"
    page.set_content(reporting.live_swarm({name: 0.7}, iterations=4)._repr_mimebundle_()[0]["text/html"])
    assert page.locator(".map b").inner_text() == name
    assert page.locator("i, img").count() == 0


@pytest.mark.parametrize(
    ("swarms", "options", "message"),
    [
        ({}, {}, "one to three"),
        (psolab.PSO(), {}, "one to three"),
        ({"q": psolab.QDPSO()}, {}, "not a QDPSO"),
        ({"r": lambda t, T, swarm: 0.5}, {}, "reacts"),
        ({"w": 0.7}, {"function": "alpine"}, "rastrigin"),
        ({"w": 0.7}, {"iterations": 10**9}, "at most"),
    ],
)
def test_what_cannot_fly_in_a_browser_is_refused(swarms, options, message):
    with pytest.raises((TypeError, ValueError), match=message):
        reporting.live_swarm(swarms, **options)

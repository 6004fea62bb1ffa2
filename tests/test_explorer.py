"""The live swarm under a reader's hands: in a real JupyterLab, and on a phone."""

import json
import os
import secrets
import subprocess
import sys
import time
from pathlib import Path
from urllib.parse import urlsplit

import nbformat
import pytest

NOTEBOOK = Path(__file__).parents[1] / "notebooks" / "09_explorer.ipynb"
# As in a paper, its walls, its speed limit and its neighbours are not the ones that the controls offer.
PAPERS_SWARM = """
import psolab
pso = psolab.PSO(12, 0.9, 2, 2, "ring", "clip", neighbours=4, v_max=4)
swarm = psolab.reporting.live_swarm({"paper": pso}, "sphere", iterations=30)
"""
MORE_CELLS = [PAPERS_SWARM + "swarm", "import ipywidgets\nipywidgets.VBox([swarm])"]
READER = {"reduced_motion": "reduce", "has_touch": True}  # so the swarms wait until they are told to play
PANEL = "jupyterapp.shell.currentWidget"
ERRORS = "[data-mime-type$='error'], [data-mime-type$='stderr'], .jupyter-widgets-error-widget"


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder, notebook = tmp_path_factory.mktemp("lab"), nbformat.read(NOTEBOOK, 4)
    notebook.cells += map(nbformat.v4.new_code_cell, MORE_CELLS)
    nbformat.write(notebook, folder / NOTEBOOK.name)
    return folder


@pytest.fixture(scope="module")
def address(folder):
    """The explorer's address in a JupyterLab of its own, which leaves the user's settings alone."""
    private = {f"JUPYTER_{kind}_DIR": str(folder / kind) for kind in ("CONFIG", "DATA", "RUNTIME")}
    private |= {"IPYTHONDIR": str(folder / "ipython"), "JUPYTER_TOKEN": secrets.token_hex()}
    options = ["--no-browser", "--allow-root", "--ip=127.0.0.1", "--port=0", "--expose-app-in-browser"]
    offline = ["--LabApp.news_url=None", "--LabApp.extension_manager=readonly"]
    offline += ["--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate"]
    log = folder / "log.txt"
    with log.open("w") as file:
        command = [sys.executable, "-m", "jupyterlab", *options, *offline]
        server = subprocess.Popen(command, cwd=folder, env=os.environ | private, stdout=file, stderr=file)
    try:
        deadline = time.monotonic() + 300
        while "is running at" not in log.read_text("utf-8"):
            assert server.poll() is None and time.monotonic() < deadline, log.read_text("utf-8")
            time.sleep(0.2)
        info = json.loads(next((folder / "RUNTIME").glob("jpserver-*.json")).read_bytes())
        yield f"{info['url']}lab/tree/{NOTEBOOK.name}?token={private['JUPYTER_TOKEN']}"
    finally:
        server.terminate()  # it shuts its kernels down
        server.wait()


@pytest.fixture(scope="module")
def lab(address, browser):
    """JupyterLab, after Run All Cells."""
    page = browser.new_page(viewport={"width": 1280, "height": 3600}, **READER)  # it draws only cells in view
    page.set_default_timeout(120_000)
    page.route(lambda url: urlsplit(url).hostname not in ("127.0.0.1", None), lambda route: route.abort())
    page.goto(address)
    page.wait_for_function(
        f"window.{PANEL.replace('.', '?.')}?.sessionContext?.kernelDisplayStatus === 'idle'"
    )
    page.get_by_role("menuitem", name="Run", exact=True).click()
    page.locator(".lm-Menu").get_by_text("Run All Cells", exact=True).click()
    page.wait_for_selector(f".widget-vbox .psolab-swarm, {ERRORS}", timeout=300_000)  # the engine may compile
    assert page.locator(ERRORS).all_inner_texts() == []
    page.set_viewport_size({"width": 1280, "height": 1400})
    yield page
    page.close()


@pytest.fixture(scope="module")
def phone(browser):
    made = {}
    exec(PAPERS_SWARM, made)
    page = browser.new_page(viewport={"width": 375, "height": 700}, is_mobile=True, **READER)
    html = made["swarm"]._repr_mimebundle_()[0]["text/html"]
    page.set_content(f'<meta name="viewport" content="width=device-width">{html}')
    yield page
    page.close()


@pytest.fixture(params=["phone", "lab", "box in lab"])
def swarm(request):
    """The paper's swarm, reset, in one of the three ways in which it can be shown."""
    page = request.getfixturevalue(request.param.split()[-1])
    swarm = page.locator(".psolab-swarm").nth(-2 if request.param == "lab" else -1)
    swarm.get_by_role("button", name="Reset").click()
    swarm.get_by_label("Iteration").fill("20")
    return swarm


def picture(swarm):
    """The name, the best value, and where everything on the map is."""
    return swarm.locator(".map").evaluate("map => map.outerHTML")


def test_reticking_the_walls_brings_back_the_papers_settings(swarm):
    before, walls = picture(swarm), swarm.get_by_label("Walls and speed limit")
    walls.uncheck()
    assert picture(swarm) != before
    walls.check()
    assert picture(swarm) == before


def test_choosing_its_topology_again_brings_back_the_papers_neighbours(swarm):
    before, topology = picture(swarm), swarm.get_by_label("Topology")
    topology.select_option("global")
    assert picture(swarm) != before
    topology.select_option("ring")
    assert picture(swarm) == before


def test_reset_undoes_every_change_and_that_of_the_function_too(swarm):
    def settings():
        return swarm.locator("input, select").evaluate_all("all => all.map(one => [one.value, one.checked])")

    before = picture(swarm), settings()
    swarm.get_by_label("Function").select_option("griewank")
    swarm.get_by_label("Schedule").select_option("step")
    swarm.get_by_label("Particles").fill("5")
    swarm.get_by_label("Walls and speed limit").uncheck()
    swarm.get_by_role("button", name="Reseed").click()
    assert picture(swarm) != before[0]
    swarm.get_by_role("button", name="Reset").click()
    assert (picture(swarm), settings()) == before


def swipe(thing, down, left=0.5, top=0.5):
    """Move a finger `down` by some pixels, from a place given as shares of the thing's width and height."""
    thing.evaluate("thing => thing.scrollIntoView({ block: 'center' })")
    thing.hover()  # which waits until it stands still
    box, touch = thing.bounding_box(), thing.page.context.new_cdp_session(thing.page)
    x, y = box["x"] + left * box["width"], box["y"] + top * box["height"]
    for step in range(9):
        finger = [{"x": x, "y": y + down * step / 8}]
        touch.send(
            "Input.dispatchTouchEvent", {"type": "touchMove" if step else "touchStart", "touchPoints": finger}
        )
    touch.send("Input.dispatchTouchEvent", {"type": "touchEnd", "touchPoints": []})
    return box


def test_a_swipe_over_the_dome_scrolls_and_only_one_from_the_dot_steers(swarm):
    before, dome = picture(swarm), swarm.locator(".region")
    start = swipe(dome, 80, left=0.4, top=0.7)
    assert dome.bounding_box()["y"] > start["y"] + 30 and picture(swarm) == before

    swipe(dome.locator(".handle"), 50)
    assert float(swarm.get_by_label("Own pull c₁").input_value()) < 1.5
    assert picture(swarm) != before


@pytest.mark.parametrize("swarm", ["lab", "box in lab"], indirect=True)
def test_its_keys_steer_the_swarm_and_leave_the_notebook_alone(swarm):
    page = swarm.page
    cells = f"[{PANEL}.content.activeCellIndex, {PANEL}.content.widgets.map(cell => cell.model.type)]"
    controls = [swarm.get_by_label(name) for name in ("Schedule", "Particles", "Stability region")]
    button = swarm.get_by_role("button", name="Step")
    for control in [*controls, button]:
        control.focus()
        notebook, before = page.evaluate(cells), picture(swarm)
        for key in ["a", "m", "d", "d", "ArrowUp", "ArrowDown", "ArrowDown"]:
            page.keyboard.press(key)
        if control is button:
            page.keyboard.press("Enter")
        assert page.evaluate(cells) == notebook
        assert picture(swarm) != before
        assert control.evaluate("control => control === document.activeElement")


@pytest.mark.parametrize("trusted", [True, False])
def test_a_saved_notebook_shows_its_swarms_without_a_kernel(lab, folder, trusted):
    def is_saved(response):  # The file is whole only once the server has answered.
        return response.request.method == "PUT" and f"/api/contents/{NOTEBOOK.name}" in response.url

    with lab.expect_response(is_saved):
        lab.get_by_label("Particles").last.press("ControlOrMeta+s")  # this key does reach JupyterLab
    copy = nbformat.read(folder / NOTEBOOK.name, 4)
    if not trusted:  # any change voids the signature that saving gave it
        copy.cells = copy.cells[:2]
    nbformat.write(copy, folder / f"{trusted}.ipynb")
    no_kernel = {"path": f"{trusted}.ipynb", "kernelPreference": {"shouldStart": False, "canStart": False}}
    lab.evaluate("how => jupyterapp.commands.execute('docmanager:open', how).then(() => {})", no_kernel)
    lab.wait_for_function(f"{PANEL}.title.label === '{trusted}.ipynb'")
    output = lab.locator(f"#{lab.evaluate(f'{PANEL}.id')} .jp-OutputArea-output").first
    output.get_by_text("Each dot is").wait_for()
    assert lab.evaluate(f"{PANEL}.sessionContext.hasNoKernel")
    if trusted:
        dot, before = output.locator(".map .dot").first.element_handle(), picture(output)
        output.get_by_role("button", name="Play").click()
        lab.wait_for_function(
            "([dot, x]) => dot.getAttribute('cx') !== x", arg=[dot, dot.get_attribute("cx")]
        )
        assert picture(output) != before
    else:
        lab.wait_for_function("film => film.naturalWidth > 400", arg=output.locator("img").element_handle())
    lab.evaluate(f"{PANEL}.dispose()")

"""The explorer's live swarm in a real JupyterLab."""

import json
import os
import secrets
import shutil
import subprocess
import sys
import time
from pathlib import Path
from urllib.parse import urlsplit

import pytest

NOTEBOOK = Path(__file__).parents[1] / "notebooks" / "09_explorer.ipynb"


@pytest.fixture
def lab(tmp_path):
    """The explorer's address in a JupyterLab of its own, which leaves the user's settings alone."""
    shutil.copy(NOTEBOOK, tmp_path)
    private = {f"JUPYTER_{kind}_DIR": str(tmp_path / kind) for kind in ("CONFIG", "DATA", "RUNTIME")}
    private |= {"IPYTHONDIR": str(tmp_path / "ipython"), "JUPYTER_TOKEN": secrets.token_hex()}
    options = ["--no-browser", "--allow-root", "--ip=127.0.0.1", "--port=0", "--expose-app-in-browser"]
    offline = ["--LabApp.news_url=None", "--LabApp.extension_manager=readonly"]
    offline += ["--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate"]
    log = tmp_path / "log.txt"
    with log.open("w") as file:
        command = [sys.executable, "-m", "jupyterlab", *options, *offline]
        server = subprocess.Popen(command, cwd=tmp_path, env=os.environ | private, stdout=file, stderr=file)
    try:
        deadline = time.monotonic() + 300
        while "is running at" not in log.read_text("utf-8"):
            assert server.poll() is None and time.monotonic() < deadline, log.read_text("utf-8")
            time.sleep(0.2)
        info = json.loads(next((tmp_path / "RUNTIME").glob("jpserver-*.json")).read_bytes())
        yield f"{info['url']}lab/tree/{NOTEBOOK.name}?token={private['JUPYTER_TOKEN']}"
    finally:
        server.terminate()  # it shuts its kernels down
        server.wait()


def test_the_swarm_moves_and_answers_in_jupyterlab(lab, page):
    page.route(lambda url: urlsplit(url).hostname not in ("127.0.0.1", None), lambda route: route.abort())
    page.set_viewport_size({"width": 1280, "height": 2400})  # JupyterLab shows only the cells in view
    page.goto(lab)
    page.wait_for_function(
        "window.jupyterapp?.shell.currentWidget?.sessionContext?.kernelDisplayStatus === 'idle'"
    )
    page.get_by_role("menuitem", name="Run", exact=True).click()
    page.locator(".lm-Menu").get_by_text("Run All Cells", exact=True).click()
    errors = "[data-mime-type$='error'], [data-mime-type$='stderr'], .jupyter-widgets-error-widget"
    page.wait_for_selector(f".psolab-swarm, {errors}", timeout=300_000)  # the engine may have to compile
    assert page.locator(errors).all_inner_texts() == []

    swarm, dot = page.locator(".psolab-swarm").first, "document.querySelector('.map .dot').outerHTML"
    page.wait_for_function(f"before => {dot} !== before", arg=page.evaluate(dot))
    swarm.get_by_role("button", name="Pause").click()
    swarm.get_by_label("Iteration").fill("10")
    for act in [
        lambda: swarm.get_by_label("Function").select_option("sphere"),
        lambda: swarm.get_by_label("Schedule").select_option("oscillating"),
        lambda: swarm.get_by_role("button", name="Step").press("Enter"),
        lambda: swarm.locator(".region").click(),
        lambda: page.keyboard.press("ArrowUp"),  # JupyterLab must not take it for a move between cells
    ]:
        before = page.evaluate(dot)
        act()
        assert page.evaluate(dot) != before

"""The site, built from what is committed, in a browser with no network."""

import contextlib
import io
import subprocess
import sys
from pathlib import Path
from urllib.parse import unquote, urlsplit
from urllib.request import url2pathname

import jsonschema
import numpy as np
import pytest
import yaml
from axe_playwright_python.sync_playwright import Axe
from bs4 import BeautifulSoup
from PIL import Image
from tiny import WRITE, psolab, write_notebook

import psolab as package
from psolab._project import readable
from psolab._project.layout import NOTEBOOK_FILE, Notebook
from psolab._site import build

ROOT = Path(__file__).parents[1]
NOTEBOOKS = [
    Notebook(NOTEBOOK_FILE.fullmatch(p.name)[1], p) for p in sorted(ROOT.glob("notebooks/[0-9]*.ipynb"))
]
PAPERS = [notebook for notebook in NOTEBOOKS if (ROOT / f"notebooks/published/{notebook.name}.csv").exists()]
PAGES = [
    "index",
    "downloads",
    "figures/README",
    "docs/api",
    "reference",
    *(f"notebooks/{n.path.stem}" for n in NOTEBOOKS),
]
LAPTOP = {"width": 1366, "height": 800}


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    folder = tmp_path_factory.mktemp("site")
    with contextlib.chdir(ROOT), contextlib.redirect_stderr(io.StringIO()) as warnings:
        build(ROOT / "figures", folder, quick=False)
    return folder, warnings.getvalue()


@pytest.fixture
def visit(built, page):
    """Open a page that can reach only files. The test fails if it asks for more, or if a script fails."""
    faults = []
    page.route(lambda url: url.startswith("http"), lambda route: route.abort())
    page.on("requestfailed", lambda request: faults.append(request.url))
    page.on("pageerror", lambda error: faults.append(error.message))
    page.set_viewport_size(LAPTOP)

    def go(name, motion="reduce"):
        page.emulate_media(reduced_motion=motion)
        page.goto((built[0] / f"{name}.html").as_uri())
        page.evaluate("window.MathJax?.startup?.promise")
        return page

    yield go
    assert faults == []


@pytest.mark.parametrize("notebook", NOTEBOOKS, ids=lambda notebook: notebook.name)
def test_the_committed_copy_is_of_the_notebook_as_it_stands(notebook):
    assert readable.is_current(notebook, ROOT / "figures" / notebook.name), f"psolab run {notebook.name}"


def test_no_link_is_broken(built):
    site, warnings = built
    pages = {path: BeautifulSoup(path.read_bytes(), "html.parser") for path in site.rglob("*.html")}
    anchors = {path: {"", *(tag["id"] for tag in page.select("[id]"))} for path, page in pages.items()}
    broken = []
    for path, page in pages.items():
        for link in (urlsplit(tag.get("href") or tag["src"]) for tag in page.select("a[href], [src]")):
            target = (path.parent / url2pathname(link.path)).resolve() if link.path else path
            if not link.scheme and not (
                target.is_file() and unquote(link.fragment) in anchors.get(target, {""})
            ):
                broken.append(f"{path.name}: {link.geturl()}")
    assert broken == []
    assert warnings == ""


@pytest.mark.parametrize("name", PAGES)
def test_a_page_is_whole_and_short_fits_any_screen_and_is_accessible(visit, name):
    page = visit(name)
    screens = page.evaluate("document.documentElement.scrollHeight") / LAPTOP["height"]
    page.evaluate("document.querySelectorAll('details').forEach(fold => { fold.open = true })")
    assert page.locator("article .math:not(:has(mjx-container svg))").all_inner_texts() == []
    assert page.locator("[data-mjx-error], mjx-container [fill=red]").count() == 0
    assert "$$" not in page.locator("article").inner_text()
    assert page.evaluate("[...document.images].filter(i => !i.alt || !i.naturalWidth).length") == 0

    cut_off = "all => all.filter(pre => pre.scrollWidth > pre.clientWidth).map(pre => pre.innerText)"
    for width in (375, 800, 1100, 1320, 1366):
        page.set_viewport_size(LAPTOP | {"width": width})
        assert page.evaluate("document.documentElement.scrollWidth") <= width
        assert page.locator("article pre").evaluate_all(cut_off) == []

    # One of each kind of cell and token is enough, and axe is slow on thousands.
    page.evaluate("""() => {
        const all = selector => document.querySelectorAll(selector), seen = new Set();
        all("tbody tr:nth-child(n + 5), mjx-container svg *").forEach(node => node.remove());
        all("pre span").forEach(span => seen.has(span.className) ? span.remove() : seen.add(span.className));
    }""")
    for theme, options in [("light", {}), ("dark", {"runOnly": ["color-contrast", "link-in-text-block"]})]:
        page.emulate_media(color_scheme=theme)
        found = (
            Axe()
            .run(page, options=options | {"resultTypes": ["violations"], "preload": False})
            .response["violations"]
        )
        serious = [fault for fault in found if fault["impact"] in ("serious", "critical")]
        assert [(theme, fault["id"], fault["nodes"][0]["html"]) for fault in serious] == []
    assert screens < 20 or name == "reference"


def test_the_front_page_moves_answers_and_leads_to_each_paper(visit):
    page = visit("index", motion="no-preference")
    dot = "document.querySelector('.map .dot').getAttribute('cx')"
    page.wait_for_function(f"before => {dot} !== before", arg=page.evaluate(dot))
    page.get_by_role("button", name="Pause").click()
    before = page.evaluate(dot)
    page.get_by_label("Function").select_option("rosenbrock")
    assert page.evaluate(dot) != before
    for paper in PAPERS:
        card = page.locator(f".card:has(strong a[href*='{paper.path.stem}'])")
        assert card.locator("img").count() == 1 and len(card.locator("p").last.inner_text()) > 80, paper.name


def test_each_paper_opens_with_its_citation_swarm_and_finding(built):
    for paper in PAPERS:
        page = BeautifulSoup((built[0] / f"notebooks/{paper.path.stem}.html").read_bytes(), "html.parser")
        opening = page.select("h1 + blockquote, h1 ~ .live, h1 ~ p > strong:-soup-contains('Finding.')")
        assert [tag.name for tag in opening] == ["blockquote", "div", "strong"], paper.name


def test_the_reference_has_every_public_name_with_its_parameters(built):
    page = BeautifulSoup((built[0] / "reference.html").read_bytes(), "html.parser")
    described = {entry["id"] for entry in page.select("dt[id]")}
    for module in (package, package.schedules, package.portable, package.reporting):
        names = [name for name in module.__all__ if callable(getattr(module, name))]
        assert {f"{module.__name__}.{name}" for name in names} <= described
    assert {"psolab.Optimizer.done", "psolab.reporting.Report.say"} <= described
    assert "atol" in [name.text for name in page.select("[id='psolab.minimize'] + dd .field-list strong")]


def test_the_search_lists_a_notebook_and_not_also_its_page_of_figures(visit, built):
    page = visit("search")
    page.goto(f"{page.url}?q=arctangent")
    page.get_by_text("Search finished").wait_for()
    found = page.locator("ul.search a").evaluate_all("links => links.map(link => link.pathname)")
    assert any("03_tangent" in path for path in found)
    assert [path for path in found if "/figures/tangent/" in path] == []


def test_figures_are_dark_in_the_dark_theme_and_wide_ones_stay_large_on_a_phone(visit):
    page = visit("notebooks/05_oscillating")
    figure = page.locator("p.figure.wide img:visible").first
    for theme, is_dark in [("light", False), ("dark", True)]:
        page.emulate_media(color_scheme=theme)
        assert (np.median(Image.open(io.BytesIO(figure.screenshot())).convert("L")) < 60) == is_dark
    page.set_viewport_size({"width": 375, "height": 800})
    assert figure.bounding_box()["width"] >= 600


@pytest.mark.parametrize("notebook", NOTEBOOKS, ids=lambda notebook: notebook.name)
def test_no_maths_stands_in_a_fold_where_github_may_not_render_it(notebook):
    copy = (ROOT / "figures" / notebook.name / readable.FILE).read_text("utf-8")
    depth = 0
    for line in copy.splitlines():
        depth += line.count("<details") - line.count("</details>")
        assert not (depth and ("```math" in line or "$`" in line)), line


def test_a_link_into_a_fold_opens_it(visit):
    page = visit("notebooks/00_tutorial")
    assert not page.locator("#table01").is_visible()
    page.locator("article a[href='#table01']").click()
    page.locator("#table01").wait_for(state="visible")


def test_a_new_project_runs_its_notebooks_once_and_gets_a_site(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_notebook(tmp_path, code=(WRITE, "print('<b>ran</b>')"))
    write_notebook(tmp_path, "02_optional.ipynb", extra="bbob")
    assert "tiny: wrote" in psolab("site").output
    assert psolab("site", "--jobs", 1).output.startswith("Wrote the site")
    pages = tmp_path / "build/site/notebooks"
    assert "</span>&lt;b&gt;ran&lt;/b&gt;" in (pages / "01_tiny.html").read_text("utf-8")
    assert "shows no outputs" in (pages / "02_optional.html").read_text("utf-8")


def test_the_pages_workflow_and_binders_environment_follow_their_schemas():
    command = [sys.executable, "-m", "check_jsonschema", "--builtin-schema", "vendor.github-workflows"]
    subprocess.run([*command, ROOT / ".github/workflows/pages.yml"], check=True)
    # check-jsonschema ships none for conda. These are the keys that conda documents, as far as we use them.
    names = {"type": "array", "items": {"type": "string", "pattern": r"^[a-z][\w-]*(=[\d.]+)?$"}}
    schema = {"properties": {"channels": names, "dependencies": names}, "additionalProperties": False}
    environment = yaml.safe_load((ROOT / "binder/environment.yml").read_bytes())
    jsonschema.validate(environment, schema | {"type": "object", "required": ["dependencies"]})

"""The static site: the notebooks' readable copies, their results and the manual, built by Sphinx."""

import posixpath
import re
import shutil
import tempfile
from pathlib import Path
from urllib.parse import unquote

import click

from psolab._project import readable
from psolab._project.layout import Notebook, all_notebooks, project_root

HERE = Path(__file__).parent
PICTURE = re.compile(
    r'<p>(?P<anchor><a id="[^"]*"></a>|)'
    r'(?P<image><img src="(?P<file>[^"]+)"[^>]*?(?: data-swarm="(?P<swarm>[^"]+)")?>)</p>'
)
WIDE = r'width="([6-9]\d\d|\d{4})"'  # 600 pixels or more: too wide to shrink onto a phone


def build(results: Path, site: Path, quick: bool) -> None:
    """Build from the folders in `results` into the empty folder `site`. Nothing is run."""
    from sphinx.cmd.build import build_main

    with tempfile.TemporaryDirectory() as scratch:
        source = Path(scratch, "source")
        _lay_out(source, results, quick)
        options = ["--quiet", "--conf-dir", str(HERE), "--doctree-dir", f"{scratch}/trees"]
        if build_main([*options, str(source), str(site)]):
            raise click.ClickException("Sphinx could not build the site. Its reason is above.")
        shutil.copytree(source, site, dirs_exist_ok=True, ignore=shutil.ignore_patterns("*.md"))


def _lay_out(source: Path, results: Path, quick: bool) -> None:
    """Write Sphinx's input, laid out as the project is. All but the Markdown goes into the site as it is."""
    import jinja2

    notebooks, figures = all_notebooks(), source / "figures"
    (source / "notebooks").mkdir(parents=True)
    for notebook in notebooks:
        _gather(notebook, results / notebook.name, figures / notebook.name)
    if (results / "README.md").exists():
        shutil.copy(results / "README.md", figures)
    if (project_root() / "docs").is_dir():
        shutil.copytree(project_root() / "docs", source / "docs")
    context = {
        "quick": quick,
        "notebooks": [_card(notebook, figures / notebook.name) for notebook in notebooks],
        "files": sorted(file.relative_to(source).as_posix() for file in source.rglob("*.*")),
    }
    templates = jinja2.Environment(loader=jinja2.FileSystemLoader(HERE / "templates"), trim_blocks=True)
    for name in ("index.md", "downloads.md", "reference.md"):
        (source / name).write_text(templates.get_template(name).render(context), encoding="utf-8")

    # Where each page of the project stands in the site.
    pages = (file.relative_to(source).as_posix() for file in source.rglob("*.md"))
    homes = {path: path.removesuffix(".md") for path in pages}
    homes |= {f"figures/{n.name}/{readable.FILE}": f"notebooks/{n.path.stem}" for n in notebooks}
    for path, home in homes.items():
        page = _page(source, path, homes | {"README.md": "index"})
        if re.fullmatch(r"figures/[^/]+/README.md", path):  # it repeats its notebook's page
            page = f"---\nnosearch: true\n---\n{page}"
        (source / path).unlink()
        (source / f"{home}.md").write_text(page, encoding="utf-8")


def _gather(notebook: Notebook, results: Path, folder: Path) -> None:
    folder.mkdir(parents=True)
    if results.is_dir():
        shutil.copytree(results, folder, dirs_exist_ok=True, ignore=shutil.ignore_patterns("*.ipynb"))
        shutil.make_archive(str(folder), "zip", folder.parent, folder.name)
    if not (folder / readable.FILE).exists():
        note = f"\n\n> This page shows no outputs, because `psolab run {notebook.name}` had not been run.\n"
        page = readable.render(notebook, notebook.content, folder)
        page = re.sub(r"(?m)^# .*", lambda title: title[0] + note, page, count=1)
        (folder / readable.FILE).write_text(page, encoding="utf-8")
    elif not readable.is_current(notebook, folder):
        click.echo(f"Warning: {notebook.name} was edited after its last run, which the site shows.", err=True)


def _card(notebook: Notebook, folder: Path) -> dict[str, object]:
    page = (folder / readable.FILE).read_text(encoding="utf-8-sig")
    finding = re.search(r"(?ms)^\*\*Finding\.\*\*(.*?)\n\n", page)
    image = found["image"] if (found := PICTURE.search(page)) else ""
    return {
        "name": notebook.name,
        "stem": notebook.path.stem,
        "title": notebook.title,
        "finding": " ".join(finding[1].split()) if finding else "",
        "picture": re.sub(r'(src|data-swarm)="', rf'\1="figures/{notebook.name}/', image),
        "is_paper": (notebook.path.parent / "published" / f"{notebook.name}.csv").exists(),
        "interactive": notebook.interactive,
    }


def _page(source: Path, path: str, homes: dict[str, str]) -> str:
    """A page written for GitHub, as Sphinx needs it."""
    root, folder = project_root(), posixpath.dirname(path)

    def address(link: str) -> str:
        file, mark, anchor = link.partition("#")
        if not file:
            return link
        target = posixpath.normpath(posixpath.join(folder, unquote(file)))
        if target in homes:
            anchor = "" if target == "README.md" else anchor  # the front page has other headings
            target = f"{homes[target]}.html"
        elif not (source / target).is_file():  # such as a notebook, or a file of the package
            if target.startswith("..") or not (root / target).is_file():
                click.echo(f"Warning: {path} links to {link}, which is not a file here.", err=True)
                return "#"
            original = root / target
            if target.endswith(".md"):  # or Sphinx would make a page of it
                target += ".txt"
            (source / target).parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(original, source / target)
        return posixpath.relpath(target, posixpath.dirname(homes[path]) or ".") + mark + anchor

    def picture(match: re.Match[str]) -> str:
        """A swarm's animation gets its data, and any other picture a link to its full size."""
        anchor, image, file, swarm = match.groups()
        if not swarm:
            wide = " wide" if re.search(WIDE, image) else ""
            return f'<p class="figure{wide}">{anchor}<a href="{file}">{image}</a></p>'
        scene = (source / folder / swarm).read_text(encoding="utf-8").strip().replace("<", r"\u003c")
        return f'<div class="live">{anchor}{image}<script type="application/json">{scene}</script></div>'

    text = PICTURE.sub(picture, (source / path).read_text(encoding="utf-8-sig"))
    text = re.sub(r"(<td\b[^>]*>)([^<]+)", lambda cell: cell[1] + _cell(cell[2]), text)
    return readable.plain_maths(readable.relink(text, address))


def _cell(text: str) -> str:
    """Keep a name like PSO-LDW on one line, and set an interval at the cell's end in small type."""
    whole = re.sub(r"\S+-\S+", r'<span class="whole">\g<0></span>', text.replace("\xa0", " "))
    return re.sub(
        r'(?<= )(<span class="whole">)?\([^()]*\d[^()]*\)(</span>)?$', r"<small>\g<0></small>", whole
    )

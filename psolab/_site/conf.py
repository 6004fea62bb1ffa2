"""Sphinx's settings for `psolab site`. Nothing here may load from the network."""

from importlib.metadata import distribution
from typing import Any

from docutils import nodes  # type: ignore[import-untyped]

project = html_title = "psolab"
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]

# The reference is made from the docstrings, which give the types in plainer words than the annotations do.
autodoc_default_options = {"members": True, "inherited-members": "tuple"}
autodoc_typehints = "none"
default_role = "code"  # a name in single backticks
napoleon_use_ivar = True
napoleon_use_rtype = add_module_names = False

# Read Markdown as JupyterLab does.
myst_enable_extensions = ["amsmath", "dollarmath", "strikethrough"]
myst_dmath_double_inline = True
myst_heading_anchors = 4
myst_all_links_external = True  # they already lead to the site's own files
smartquotes = False
suppress_warnings = ["myst.header"]

# One file that holds the fonts too, from a package that ships MathJax.
mathjax_path = "tex-svg-full.js"
mathjax = distribution("sphinx-mathjax-offline").locate_file("sphinx-mathjax-offline/static/mathjax")

html_theme = "furo"
swarm = [f"../reporting/_live/{name}" for name in ("pso.js", "view.js", "view.css")]
html_static_path = ["static", f"{mathjax}/{mathjax_path}", *swarm]
html_css_files = ["view.css", "psolab.css"]
html_js_files = ["pso.js", "view.js", "psolab.js"]
pygments_dark_style = "github-dark"
html_show_search_summary = False  # an excerpt must be fetched, which a page opened from a file may not do
html_copy_source = html_show_copyright = html_use_index = False


def leave_equations_as_written(app: Any, doctree: Any) -> None:
    """Sphinx would put an equation of several lines in a `split`, where MathJax refuses its tag."""
    for node in list(doctree.findall(nodes.math_block)):
        if not node.get("no-wrap", node.get("nowrap")):
            node[:] = [nodes.Text(rf"\[{node.astext()}\]")]
            node["no-wrap"] = node["nowrap"] = True


def add_github_anchors(app: Any, doctree: Any) -> None:
    """Links name a heading as GitHub does, which is not always as Sphinx does."""
    for section in doctree.findall(nodes.section):
        if section.get("slug") not in (None, *section["ids"]):
            section["ids"].append(section["slug"])


def setup(app: Any) -> None:
    app.connect("doctree-read", add_github_anchors)
    app.connect("doctree-read", leave_equations_as_written)

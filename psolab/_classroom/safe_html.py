"""Turn a student's Markdown into HTML in which nothing can run or load."""

import html
import re
from xml.etree import ElementTree

import latex2mathml.converter
import mistune
from markupsafe import Markup

from .answers import LONGEST_TEXT

# A picture that the text itself holds, as ![name](data:...) or as <img src="data:...">.
PICTURE = re.compile(
    r"""(?:!\[[^\]]{0,200}\]\(|<img\b[^>]{0,200}?src=["'])"""
    r"(data:image/(?:png|jpeg|gif|webp|svg\+xml);base64,[\w+/=]+)[^)>]{0,200}[)>]"
)
# Jupyter shows two more forms as maths than mistune does: "$ x $", and a LaTeX environment without dollars.
JUPYTER_MATH = r"\$ [^$\n`]+\$(?!\d)|\\begin\{(?P<environment>\w+\*?)\}[\s\S]*?\\end\{(?P=environment)\}"


class _Renderer(mistune.HTMLRenderer):
    def link(self, text: str, url: str, title: str | None = None) -> str:
        return text if text == html.escape(url) else f"{text} ({html.escape(url)})"

    def image(self, text: str, url: str, title: str | None = None) -> str:
        return f"[picture: {text}]"

    def heading(self, text: str, level: int, **attributes: object) -> str:
        return f"<p><strong>{text}</strong></p>"  # so that it cannot pass for one of the page's own

    def inline_math(self, text: str, display: str = "inline") -> str:
        try:
            tree = latex2mathml.converter.convert_to_element(text, display=display)
            for node in tree.iter():
                node.text = node.text and html.unescape(node.text)  # tostring escapes it again
                for unsafe in ("href", "style", "class"):
                    node.attrib.pop(unsafe, None)
            return ElementTree.tostring(tree, encoding="unicode")
        except Exception:  # LaTeX can be wrong in many ways
            return f"<code>{html.escape(text)}</code>"

    def block_math(self, text: str) -> str:
        return self.inline_math(text, "block")


def _parse_jupyter_math(_: object, match: re.Match[str], state: mistune.InlineState) -> int:
    kind = "block_math" if match["environment"] else "inline_math"
    state.append_token({"type": kind, "raw": match[0].strip("$ ")})
    return match.end()


_convert = mistune.create_markdown(renderer=_Renderer(escape=True), plugins=["table", "math"])
_convert.inline.register("jupyter_math", JUPYTER_MATH, _parse_jupyter_math, before="escape")


def from_markdown(text: str) -> Markup:
    """A text that is too long to convert quickly is shown as it was typed."""
    pieces = PICTURE.split(text)  # prose and pictures, in turn
    is_long = sum(map(len, pieces[::2])) > LONGEST_TEXT
    convert = Markup("<pre>{}</pre>").format if is_long else _convert
    pieces[::2] = map(convert, pieces[::2])
    pieces[1::2] = [f'<img src="{picture}" alt="A pasted picture">' for picture in pieces[1::2]]
    return Markup("".join(pieces))

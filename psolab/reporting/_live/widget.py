"""The live swarm as a notebook's output."""

import base64
import json
from html import escape
from pathlib import Path
from typing import Any

import anywidget
import traitlets

HERE = Path(__file__).parent
# They are plain scripts, since a page opened from a file may not load a module.
SCRIPT = "\n".join((HERE / name).read_text(encoding="utf-8") for name in ("pso.js", "view.js"))
STYLE = (HERE / "view.css").read_text(encoding="utf-8")


class LiveSwarm(anywidget.AnyWidget):
    """Inside a box of ipywidgets it is a widget. By itself it is plain HTML, which outlasts its kernel."""

    _esm = SCRIPT + '\nexport default { render: ({ model, el }) => showSwarm(el, model.get("scene")) };'
    _css = STYLE
    scene = traitlets.Dict().tag(sync=True)
    picture = traitlets.Bytes()
    caption = traitlets.Unicode()

    def _repr_mimebundle_(self, **options: Any) -> Any:
        names = " and ".join(swarm["name"] for swarm in self.scene["swarms"])
        alt = f"The particles of {names} move over a map, beside charts of inertia weight and best value."
        gif = base64.b64encode(self.picture).decode()
        scene = json.dumps(self.scene).replace("<", r"\u003c")  # or a swarm's name could end the script
        # Where the script may not run, as in a notebook that is not trusted, the animation stays.
        html = f"""<div class="tex2jax_ignore mathjax_ignore"><style>{STYLE}</style>
            <div><img src="data:image/gif;base64,{gif}" alt="{escape(alt)}">
            <script>(() => {{ {SCRIPT} replaceFilm(document.currentScript.parentNode, {scene}); }})()
            </script></div><p>{escape(self.caption)}</p></div>"""
        details = {"image/gif": {"alt": alt, "caption": self.caption}, "psolab_swarm": self.scene}
        return {"text/html": html, "image/gif": gif, "text/plain": alt}, details

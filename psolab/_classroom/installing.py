"""What a student installs, and how: on their own computer, or on Google Colab."""

from importlib import metadata

from .package_copy import PACKAGE, imported, reached_by, requirements

TEMPLATES = PACKAGE / "_classroom/templates"
# Otter's checks run without what these bring, such as a browser driver and Sphinx. So pip gets --no-deps.
UNNEEDED = {"fica", "jupytext", "nbconvert", "python-on-whales"}


def instructions(name: str, label: str, code: str, prose: str) -> tuple[dict[str, str], str]:
    """The files that go beside a notebook with this code, and the cell that sets it up on Colab."""
    files = reached_by(code)
    sources = [code, *(source for path, source in files.items() if path.endswith(".py"))]
    modules = {module.partition(".")[0] for source in sources for module in imported(source)}
    modules |= {"scipy"} if "SciPy" in prose else set()  # which a question may offer
    owners = metadata.packages_distributions()
    wanted = {owner.lower().replace("_", "-") for module in modules for owner in owners.get(module, [])}
    needed = [(package, line) for package, line in requirements("psolab") if package in wanted]
    needed += [pair for pair in requirements("otter-grader") if pair[0] not in UNNEEDED]
    # A requirement with a condition after ";" holds a package back on systems that lack its newest wheel.
    # Numba's is left out here, so that only the assignments that need Numba install it.
    caps = [line for package, line in requirements("psolab") if ";" in line and package != "numba"]
    lines = ["--prefer-binary", "jupyterlab", *dict.fromkeys([*(line for _, line in needed), *caps])]
    files["requirements.txt"] = "\n".join(lines) + "\n"
    files["checker.txt"] = "".join(f"{each}=={metadata.version(each)}\n" for each in ("otter-grader", "fica"))
    files["README.md"] = (TEMPLATES / "README.md").read_text("utf-8").format(name=name)
    # With no version asked for and no dependencies followed, pip replaces nothing that Colab has.
    colab = (TEMPLATES / "colab.txt").read_text("utf-8").strip()
    return files, colab.format(label=label, packages=" ".join(sorted(dict(needed))))

"""The two stored formats: the stamp on a handout, and the record of it inside the Gradescope bundle.

Courses outlive releases, so whatever was written under a FORMAT must stay readable.
"""

import hashlib
import io
import json
import re
import zipfile
from dataclasses import dataclass
from pathlib import Path

from otter.test_files.exception_test import ExceptionTestFile

FORMAT = 2  # Format 1 is graded by stricter rules: see `_run_and_check` in execution.py.
RECORD = "psolab.json"
STAMP_COMMENT = "# psolab handout, please keep this line: "


def digest(value: object) -> str:
    return hashlib.sha256(json.dumps(value).encode()).hexdigest()[:8]


def zipped(contents: dict) -> bytes:
    """A zip that holds these files, each given by its name."""
    with zipfile.ZipFile(packed := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in contents.items():
            archive.writestr(name, content)
    return packed.getvalue()


@dataclass(frozen=True)
class Stamp:
    assignment: str
    variant: str
    edition: str = ""  # a digest of the handout's cells
    format: int = FORMAT

    @property
    def label(self) -> str:
        """A name for files, safe on any system and different for each variant."""
        slug = re.sub(r"[^a-z0-9]+", "-", self.variant.lower())[:40].strip("-")
        parts = [self.assignment, slug, digest(self.variant) if slug != self.variant else ""]
        return "-".join(filter(None, parts))


class Bundle:
    """Everything that grading needs, as it was on the day of handing out."""

    def __init__(self, path: Path) -> None:
        """Read a gradescope.zip, or the folder into which otter has copied its files."""
        try:
            root = path if path.is_dir() else zipfile.Path(io.BytesIO(path.read_bytes()))
            record = json.loads((root / RECORD).read_bytes())
            if record["stamp"]["format"] > FORMAT:
                raise ValueError(f"{path} was made by a later psolab. Upgrade to grade with it.")
            self.tests = {name: (root / f"tests/{name}.py").read_bytes().decode() for name in record["coded"]}
        except (KeyError, FileNotFoundError, zipfile.BadZipFile) as error:
            raise ValueError(f"{path} is not a gradescope.zip from `psolab assignments`: {error}") from error
        self.stamp = Stamp(**record["stamp"])
        self.given: list[str] = record["given"]  # imports, numbers and helpers
        self.solution: list[str] = record["solution"]
        self.handout: dict[str, str] = record["handout"]  # cell id: source
        self.written: dict[str, dict] = record["written"]  # question: points, prompt, guide, cell

    def checks(self, question: str) -> list:
        """A coding question's checks, as otter's test cases. The public one is first."""
        return ExceptionTestFile.from_string(self.tests[question]).test_cases

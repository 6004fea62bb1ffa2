"""The file format of saved results and of the cache: a ZIP of manifest.json and NumPy's .npy arrays."""

import json
import zipfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .writing import replacing


def write_archive(path: Path, manifest: Mapping[str, Any], arrays: Mapping[str, NDArray[Any]]) -> None:
    """Write the archive whole or not at all."""
    with replacing(path) as draft, zipfile.ZipFile(draft, "w") as archive:
        archive.writestr("manifest.json", json.dumps(manifest, indent=1))
        for name, array in arrays.items():
            with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
                np.lib.format.write_array(member, array, allow_pickle=False)


def read_archive(path: Path) -> tuple[dict[str, Any], dict[str, NDArray[Any]]]:
    """Raise ValueError if the file is damaged, which ZIP's checksums reveal."""
    with path.open("rb") as file:
        try:
            with zipfile.ZipFile(file) as archive:
                arrays = {}
                for name in archive.namelist():
                    if name.endswith(".npy"):
                        with archive.open(name) as member:
                            arrays[name[:-4]] = np.lib.format.read_array(member, allow_pickle=False)
                            if member.read():  # the checksum is tested only on reaching the end
                                raise ValueError(f"{name} is longer than its header says")
                return dict(json.loads(archive.read("manifest.json"))), arrays
        except Exception as error:  # damage shows up as almost any kind of error
            raise ValueError(f"{path} is damaged, or was not saved by psolab ({error})") from error

"""Checks that includes and imports point one way. Run it from the top of the source tree."""

import graphlib
import re
import sys
from pathlib import Path

# From the bottom up. A folder may include itself, and the folders of the layers before its own.
LAYERS = [
    ["include/snipe"],
    ["kernels/common", "src/reference"],
    ["kernels/tracker"],
    ["kernels/methods"],
    ["kernels/trials"],
    ["kernels/cpu", "kernels/cuda"],
    ["src/backends"],
    ["src/core"],
    ["src/tables", "src/sweep"],
    ["src/io"],
    ["src/cli", "src/c", "src/fortran", "src/python"],
]
HEIGHT = {Path(folder).name: k for k, layer in enumerate(LAYERS) for folder in layer}


def faults(source: Path) -> list[str]:
    own = source.parts[1]
    if own not in HEIGHT:
        return [f"{source}: its folder has no layer in cmake/layers.py"]
    return [
        f"{source}: {own} may not include {other}"
        for other in re.findall(r'^#include "(\w+)/', source.read_text(), re.MULTILINE)
        if other != own and HEIGHT.get(other, len(LAYERS)) >= HEIGHT[own]
    ]


def check_imports(package: Path) -> None:
    """Raises graphlib.CycleError, which names the modules. Imports within functions count too."""
    imports = {
        module.stem: re.findall(r"^ *from \.(\w+) import", module.read_text(), re.MULTILINE)
        for module in package.glob("*.py")
    }
    graphlib.TopologicalSorter(imports).prepare()


if __name__ == "__main__":
    check_imports(Path("src/python/snipe"))
    found = [
        fault
        for top in ("include", "kernels", "src")
        for source in sorted(Path(top).rglob("*"))
        if source.suffix in (".h", ".hpp", ".cpp", ".cu", ".cuh")
        for fault in faults(source)
    ]
    sys.exit("\n".join(found) or 0)

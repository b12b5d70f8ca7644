"""A digest of the source code that a job runs, so that editing that code reruns the job."""

import ast
import hashlib
import os
from functools import cache
from pathlib import Path

import hydot
from hydot.solvers import SOLVERS

SCRIPTS = Path(__file__).parents[1] / "scripts"
SPECTRA = Path(hydot.__file__).parent / "physics" / "data"
IGNORED = ("hydot", "hydot.version")  # neither changes a result


def give_jobs_this_code(root: Path) -> None:
    """Have a clone's jobs run the code that is hashed here, even if another hydot is installed."""
    if (root / "hydot").is_dir():
        paths = str(root), os.environ.get("PYTHONPATH")
        os.environ["PYTHONPATH"] = os.pathsep.join(filter(None, paths))


@cache
def code_digest(*sources: str, solver: str = "reduced-basis") -> str:
    """A hash of some scripts or modules, and of the project's modules and spectra that they use.

    `hydot.solvers` loads a method by its name, so `solver` says which.
    """
    found, pending = {}, [name.removesuffix(".py") for name in sources]
    while pending:
        module = pending.pop()
        if module not in found and (source := _source(module)) is not None:
            found[module] = source
            pending += [*_imports(module), *[SOLVERS[solver]] * (module == "hydot.solvers")]
    if "hydot.physics.spectra" in found:
        found |= {path.name: path.read_bytes() for path in SPECTRA.glob("*.csv")}
    return hashlib.sha256(b"".join(found[name] for name in sorted(found))).hexdigest()[:12]


@cache
def _source(module: str) -> bytes | None:
    if module in IGNORED:
        return None
    root = Path(hydot.__file__).parents[1] if module.startswith("hydot.") else SCRIPTS
    stem = root.joinpath(*module.split("."))
    files = [path for path in (stem.with_suffix(".py"), stem / "__init__.py") if path.is_file()]
    return files[0].read_bytes() if files else None


@cache
def _imports(module: str) -> list[str]:
    names = []
    for node in ast.walk(ast.parse(_source(module) or b"")):
        if isinstance(node, ast.Import):
            names += [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom) and node.module:
            names += [node.module, *(f"{node.module}.{alias.name}" for alias in node.names)]
    return names

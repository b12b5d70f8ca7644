"""What the command line sets up around Snakemake: profiles, threads and caches."""

import os
import shlex
import sys
from pathlib import Path

from platformdirs import PlatformDirs

SNAKEMAKE = PlatformDirs("snakemake", "snakemake")
KEPT_BYTES = 200_000_000  # memory for arrays up to this size is used again


def profiles_for(given: list[str], shipped: Path) -> list[str]:
    """hydot's own come first, so that the user's override them, key by key."""
    chosen = [str(shipped / ("slurm" if "slurm" in given else "default"))]
    places = (".", SNAKEMAKE.user_config_dir, SNAKEMAKE.site_config_dir)
    own_slurm = any(any(Path(place, "slurm").glob("*.yaml")) for place in places)
    return chosen + [name for name in given if name != "none" and (name != "slurm" or own_slurm)]


def prepare_environment(fallback: Path, on_cluster: bool) -> None:
    """Set the variables that the jobs inherit."""
    # Snakemake, numba and matplotlib write under the home, which a compute node may not allow.
    caches = Path(SNAKEMAKE.user_cache_dir).parent
    fonts = Path(os.environ.get("MPLCONFIGDIR") or caches / "matplotlib")
    homes = {"XDG_CACHE_HOME": caches, "MPLCONFIGDIR": fonts}
    for variable, folder in homes.items():
        if (on_cluster and variable not in os.environ) or not _writable(folder):
            os.environ[variable] = str(fallback / variable.lower())
    if not os.environ.get("MPLCONFIGDIR"):  # or matplotlib would make a folder in ~/.config
        os.environ["MPLCONFIGDIR"] = str(fonts)
    # numpy and scipy each bring a BLAS, whose idle threads would spin on the other's cores.
    os.environ.setdefault("OPENBLAS_THREAD_TIMEOUT", "18")  # as a power of two, in cycles
    # glibc would hand each freed array back to the system, which then has to clear the next one.
    os.environ.setdefault("MALLOC_MMAP_THRESHOLD_", str(KEPT_BYTES))
    os.environ.setdefault("MALLOC_TRIM_THRESHOLD_", str(2 * KEPT_BYTES))
    python = Path(sys.executable)
    if shlex.quote(str(python)) != str(python):  # Snakemake puts it in shell commands unquoted
        os.environ["PATH"] = f"{python.parent}{os.pathsep}{os.environ['PATH']}"
        sys.executable = python.name


def _writable(folder: Path) -> bool:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError:
        return False
    return os.access(folder, os.W_OK)

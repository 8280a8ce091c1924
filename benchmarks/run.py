"""Run every benchmark, or those named. Each measures its peers in the same run."""

import argparse
import importlib
import os
import platform

NAMES = (
    "rotations",
    "evaluation",
    "real_rotations",
    "many",
    "choosing",
    "models",
    "draws",
    "sensors",
    "inertial",
    "stock_pymanopt",
    "manifolds",
    "large_matrices",
    "reading",
    "importing",
)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=", ".join(NAMES))
    names = parser.parse_args().names or NAMES
    if unknown := set(names) - set(NAMES):
        parser.error(f"unknown: {', '.join(unknown)}; choose from {', '.join(NAMES)}")
    # One core for every contender. This must come before NumPy is imported.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    versions = (f"{n} {importlib.import_module(n).__version__}" for n in ("numpy", "scipy"))
    print(f"Python {platform.python_version()} on {platform.machine()}", *versions, sep=", ")
    for name in names:
        print(f"\n== {name} ==", flush=True)
        importlib.import_module(name).main()


if __name__ == "__main__":
    main()

"""Time vollab beside its peers: ``python benchmarks/run.py [NAME ...]`` prints a Markdown table."""

import importlib
import os
import sys
from pathlib import Path


def main(names: list[str]) -> None:
    """Run ``bench_NAME.py`` for each name, or all but the slow ``full``."""
    # One thread each, so that CPU time compares like with like. NumPy reads these on import.
    os.environ.update(OPENBLAS_NUM_THREADS="1", OMP_NUM_THREADS="1", MKL_NUM_THREADS="1")
    files = sorted(Path(__file__).parent.glob("bench_*.py"))
    known = [file.stem.removeprefix("bench_") for file in files]
    if unknown := set(names) - set(known):
        sys.exit(f"Unknown benchmark {', '.join(unknown)}. Choose from: {', '.join(known)}.")
    print("| Task | vollab (s) | Peer | Peer (s) | Ratio | Check |")
    print("| --- | --- | --- | --- | --- | --- |")
    for name in names or [name for name in known if name != "full"]:
        for result in importlib.import_module(f"bench_{name}").run():
            print(result, flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])

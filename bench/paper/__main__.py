"""Rerun the paper's experiments, draw its figures and judge its claims."""

import argparse
from pathlib import Path

from bench.paper import cases, figures, report
from bench.paper.runs import complete

TOP = Path(__file__).resolve().parents[2]


def main() -> None:
    parser = argparse.ArgumentParser("python -m bench.paper", description=__doc__)
    parser.add_argument("--quick", action="store_true", help="a small sample; leaves docs/ alone")
    parser.add_argument("--jobs", type=int, default=1, help="the number of processes")
    parser.add_argument("--fresh", action="store_true", help="forget the stored runs first")
    parser.add_argument("--output", type=Path, default=TOP / "bench" / "output" / "paper")
    arguments = parser.parse_args()
    if arguments.jobs < 1:
        parser.error(f"--jobs {arguments.jobs} must be at least 1.")

    scope = cases.QUICK if arguments.quick else cases.FULL
    folder = arguments.output / ("quick" if arguments.quick else "full")
    folder.mkdir(parents=True, exist_ok=True)
    # The quick mode checks today's code, so it never resumes.
    if arguments.fresh or arguments.quick:
        (folder / "runs.jsonl").unlink(missing_ok=True)
    results = complete(folder / "runs.jsonl", scope, arguments.jobs)

    figures.draw_all(results, scope, folder if arguments.quick else TOP / "docs" / "img")
    tables = report.tables(results, scope)
    print("\n\n".join(tables.values()))
    if not arguments.quick:
        report.fill_page(TOP / "docs" / "paper-experiments.md", tables)
    if shortfalls := report.bowls_shortfalls(results, scope):
        raise SystemExit("\n".join(shortfalls))


if __name__ == "__main__":
    main()

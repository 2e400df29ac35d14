"""Runs the chosen parts and prints their figures as Markdown."""

import argparse
from importlib import import_module

from .report import machine

PARTS = {
    "regret": "Regret, beside the rivals",
    "goals": "Goals",
    "coverage": "How often intervals hold the truth",
    "scale": "Large cohorts and start-up",
    "reading": "A laboratory's export, beside pandas",
    "browser": "The dashboard in Chromium",
    "visitors": "Ten visitors at once",
}


def main() -> None:
    parser = argparse.ArgumentParser(
        prog="python -m benchmarks",
        description="Figures go to standard output, progress to standard error.",
    )
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(PARTS)}; by default, all")
    parser.add_argument("--smoke", action="store_true", help="tiny sizes, only to see that it runs")
    arguments = parser.parse_args()
    if unknown := [part for part in arguments.parts if part not in PARTS]:
        parser.error(f"there is no part {unknown[0]!r}: choose from {', '.join(PARTS)}")
    print(machine())
    if arguments.smoke:
        print("\nA smoke run at tiny sizes: its figures mean nothing.")
    for part in arguments.parts or PARTS:
        # Imported by name, so that a part's libraries are needed only when it is chosen.
        text = import_module(f"{__package__}.{part}").run(arguments.smoke)
        print(f"\n## {PARTS[part]}\n\n{text}", flush=True)


if __name__ == "__main__":
    main()

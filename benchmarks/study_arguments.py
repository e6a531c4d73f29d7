"""The command line of a simulation study: which designs, and how many draws of each."""

import argparse
from collections.abc import Collection


def parse_arguments(description: str, designs: Collection[str], draws: int) -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("designs", nargs="*", metavar="DESIGN", help="; ".join(designs))
    parser.add_argument("--draws", type=int, default=draws)
    arguments = parser.parse_args()
    if unknown := set(arguments.designs) - set(designs):
        parser.error(f"there is no design {unknown.pop()!r}")
    return arguments

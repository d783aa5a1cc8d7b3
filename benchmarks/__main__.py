"""Runs one benchmark and prints its tables as Markdown: python -m benchmarks NAME --help."""

import argparse
import pkgutil
from importlib import import_module
from pathlib import Path


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    commands = parser.add_subparsers(required=True, metavar="NAME")
    for found in pkgutil.iter_modules([str(Path(__file__).parent)]):
        if found.name == "__main__":
            continue
        module = import_module(f"benchmarks.{found.name}")
        if hasattr(module, "add_arguments"):
            summary = (module.__doc__ or "").partition("\n")[0].replace("%", "%%")
            command = commands.add_parser(found.name, help=summary, description=module.__doc__)
            module.add_arguments(command)
            command.set_defaults(benchmark=module.run)
    args = parser.parse_args()
    for table in args.benchmark(args):
        print(table.markdown(), flush=True)


if __name__ == "__main__":
    main()

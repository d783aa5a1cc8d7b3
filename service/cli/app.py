"""The tree of commands."""

from typing import Annotated

import typer

from service.cli import catalogue, inspection, local, remote, serving, store, tradeoff
from service.cli.flags import Command, with_groups

app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["--help", "-h"], "max_content_width": 100},
)
app.command(cls=catalogue.WithAlgorithms)(with_groups(local.solve))
app.command(cls=catalogue.WithAlgorithms)(with_groups(tradeoff.tradeoff))
app.command(cls=Command)(with_groups(local.evaluate))
app.command(cls=Command)(with_groups(inspection.inspect))
app.command(cls=catalogue.WithGenerators)(local.generate)
app.command()(catalogue.algorithms)
app.command(cls=Command)(with_groups(serving.serve))
app.command(cls=Command)(with_groups(serving.worker))
app.command(cls=catalogue.WithAlgorithms)(with_groups(remote.submit))

_jobs = typer.Typer(no_args_is_help=True, help="List, show, cancel and delete a service's jobs.")
_jobs.command("list", cls=Command)(with_groups(remote.list_jobs))
_jobs.command(cls=Command)(with_groups(remote.show))
_jobs.command(cls=Command)(with_groups(remote.cancel))
_jobs.command(cls=Command)(with_groups(remote.delete))
app.add_typer(_jobs, name="jobs")

_store = typer.Typer(no_args_is_help=True, help="Check, repair and back up the embedded store.")
_store.command(cls=Command)(with_groups(store.check))
_store.command(cls=Command)(with_groups(store.repair))
_store.command(cls=Command)(with_groups(store.backup))
app.add_typer(_store, name="store")


def _print_version(is_asked: bool) -> None:
    if is_asked:
        from importlib.metadata import version

        print(f"quassign {version('quassign')}")
        raise typer.Exit


@app.callback()
def _quassign(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Show the version and exit.")
    ] = False,
) -> None:
    """Solve quadratic assignment problems, in this process or through a service."""

"""The commands, in the order in which `--help` lists them."""

from typing import Annotated

import typer
from typer import Option

from lshdb.cli import measuring, searching, spark, writing
from lshdb.cli.command import add_command
from lshdb.cli.maintenance import backup, check, compact, export, info, rebuild
from lshdb.version import __version__

app = typer.Typer(
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"lshdb {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, Option("--version", callback=_print_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Similarity search in one SQLite file: graphs, sets and vectors."""


for _panel, _commands in {
    "Write": (writing.build, writing.add, writing.remove),
    "Search": (searching.query, searching.neighbors, searching.pairs, searching.clusters),
    "Measure": (measuring.evaluate, measuring.tune, measuring.curve),
    "Maintain": (info, check, compact, rebuild, backup, export),
}.items():
    for _command in _commands:
        add_command(app, _command, _panel)
app.add_typer(spark.app, name="spark", rich_help_panel="Search")

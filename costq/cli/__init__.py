"""The `costq` command.

Commands import the library inside their functions, so that `--help` answers at once.
"""

import sys
from collections.abc import Callable, Sequence
from typing import Annotated

import typer

from .. import __version__
from ..errors import InputError
from . import apply, check, dashboard, fit, recalibrate, report, simulate, study, validate
from .terminal import say, suit_the_console

EXAMPLES = [
    "costq dashboard",
    "costq simulate prostate --n 2000 --out men.csv",
    "costq fit men.csv --spec men.toml --budget 300 --out men.costq",
    "costq apply men.costq men.csv --out advice.csv",
]


def _epilog(examples: Sequence[str]) -> str:
    return "\n".join(["\b", "Examples:", *(f"  {line}" for line in examples)])  # \b: do not rewrap


app = typer.Typer(
    epilog=_epilog(EXAMPLES),
    no_args_is_help=True,
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,  # they can print local variables, which hold patients' data
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"costq {__version__}")
        raise typer.Exit


@app.callback()
def _costq(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Learn from hospital records which diagnostic test to order next, and when to stop.

    For research and teaching; not a medical device.
    """


def _register(command: Callable[..., None], examples: Sequence[str]) -> None:
    app.command(epilog=_epilog(examples))(command)


_register(dashboard.dashboard, dashboard.EXAMPLES)
_register(check.check, check.EXAMPLES)
_register(fit.fit, fit.EXAMPLES)
_register(apply.apply, apply.EXAMPLES)
_register(validate.validate, validate.EXAMPLES)
_register(recalibrate.recalibrate, recalibrate.EXAMPLES)
_register(report.report, report.EXAMPLES)
_register(simulate.simulate, simulate.EXAMPLES)
_register(study.study, study.EXAMPLES)


def main(arguments: Sequence[str] | None = None) -> None:
    """Run one command and exit: 0 if it worked, 2 for input that the user can mend."""
    suit_the_console()
    try:
        app(args=arguments, prog_name="costq")
    except InputError as error:
        say(f"Error: {error}")
        sys.exit(2)

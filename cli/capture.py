"""``hyoid capture``."""

from pathlib import Path
from typing import Annotated

import typer


def command(
    out: Annotated[
        Path, typer.Argument(help="The XDF file to make; with --remote, the folder for files.")
    ],
    predicates: Annotated[
        list[str] | None,
        typer.Argument(metavar="PREDICATE", help="Which streams, such as \"type='EMG'\"."),
    ] = None,
    remote: Annotated[
        bool, typer.Option("--remote", help="Wait for LabRecorder's remote-control commands.")
    ] = False,
    listen: Annotated[
        str | None,
        typer.Option(
            metavar="[HOST:]PORT", help="Where --remote listens. [default: 127.0.0.1:22345]"
        ),
    ] = None,
) -> None:
    """Record LSL streams until Enter or a signal, as LabRecorderCLI does.

    Every stream that matches a predicate is recorded once. An existing file is never overwritten.

    \b
    Examples:
      hyoid capture take.xdf "type='EMG'" "name='Markers'"
      hyoid capture --remote recordings "hostname='lab-pc'"
    """
    from ..acquire.capture import capture, serve
    from ..acquire.capture.remote import DEFAULT_ADDRESS
    from ..acquire.capture.stopping import enter_or_signal

    with enter_or_signal() as stop:
        if remote or listen:
            serve(out, predicates or [], stop, listen or DEFAULT_ADDRESS)
        else:
            capture(out, predicates or [], stop)

"""hyoid review"""

from pathlib import Path
from typing import Annotated

import typer


def command(
    corpus: Annotated[
        Path, typer.Argument(help="The corpus folder, or a take to start at.", show_default=False)
    ],
    rater: Annotated[
        str | None, typer.Option(metavar="NAME", help="Whose labels these are.  [default: login]")
    ] = None,
    blind: Annotated[bool, typer.Option("--blind", help="Hide other people's labels.")] = False,
    no_proposals: Annotated[
        bool, typer.Option("--no-proposals", help="Hide what detectors and models propose.")
    ] = False,
    settle: Annotated[
        bool, typer.Option("--settle", help="Go through the raters' disagreements, as 'consensus'.")
    ] = False,
    queue: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Visit the places in this table: evaluate's errors.tsv."),
    ] = None,
) -> None:
    """Confirm, correct and add events, in napari.

    Doubtful proposals come first: Enter accepts, X rejects, and the other keys are on screen.
    Every edit is saved at once.

    Example: hyoid review corpus --rater A
    """
    from ..annotate.review.app import review

    review(corpus, rater=rater, blind=blind, proposals=not no_proposals, settle=settle, queue=queue)

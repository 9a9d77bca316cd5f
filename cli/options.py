"""The flags of every command that reads a file of signals."""

from typing import Annotated

import typer

Rate = Annotated[
    float | None,
    typer.Option("--rate", metavar="HZ", help="Sampling rate, if the file does not state it."),
]
RoleOf = Annotated[
    str | None,
    typer.Option(
        "--role",
        metavar="ROLE",
        help="What the channels hold: emg, accelerometer, airflow, audio, photocell or other. "
        "One for all (emg), one each (emg,audio), or pairs (ch2=audio).",
    ),
]
UnitOf = Annotated[
    str | None,
    typer.Option("--unit", metavar="UNIT", help="The channels' unit, in the forms of --role."),
]
Names = Annotated[
    str | None,
    typer.Option(
        "--names",
        metavar="NAMES",
        help="New channel names: one each (submental,diaphragm) or pairs (ch1=submental).",
    ),
]
TimeUnit = Annotated[
    str | None,
    typer.Option(
        "--time-unit", metavar="s|ms|us", help="The unit of times, if the file does not state it."
    ),
]

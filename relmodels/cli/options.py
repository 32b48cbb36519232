"""The flags that several commands share: how to read a source, and what to forecast."""

from __future__ import annotations

import argparse
from dataclasses import fields
from typing import TYPE_CHECKING

from relmodels.forecasting.goals import Goal
from relmodels.reading.options import CHOICES, ReadOptions

if TYPE_CHECKING:
    from relmodels.runs.jobs import SeriesJob

SOURCE_HELP = "a file, a tracker's URL, or - for standard input"


def add_source_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("reading the source", "Most files need none of these.").add_argument
    add("--period", choices=CHOICES["period"], help="count defects per this period (default: to suit the data)")
    add("--since", metavar="DATE", help="first day of the history, as 2024-01-31")
    add("--as-of", metavar="DATE", help="last day that the data covers")
    add("--timezone", metavar="ZONE", help="time zone of the period boundaries (default: UTC)")
    add("--where", action="append", metavar="COLUMN=A,B", help="keep only these rows; != drops them; may be repeated")
    add("--release", metavar="NAME", help="keep only this release's rows; its date in the tracker is the deadline")
    add("--by", metavar="COLUMN", help="one series for each value of this column")
    add("--types", action="append", metavar="A,B", help="types or labels that are defects, or 'all' (default: bugs)")
    add(
        "--rejected",
        action="append",
        metavar="A,B",
        help="resolutions to leave out, or 'none' (default: duplicate and invalid)",
    )
    add("--sheet", metavar="NAME", help="sheet of a workbook, or list of records in a JSON file")
    add(
        "--kind",
        choices=CHOICES["kind"],
        metavar="KIND",
        help="what the rows are: intervals, times (cumulative), counts, totals (running) or defects (one a row)",
    )
    add("--column", metavar="COLUMN", help="column that holds the intervals, times, counts or totals")
    add("--date-column", metavar="COLUMN", help="column that dates each row")
    add("--closed-column", metavar="COLUMN", help="column that says when each defect was closed, or 'none'")
    for flag, name, metavar, text in (
        ("--role", "roles", "ROLE=COLUMN", "a column's role in an export, like status=Workflow or release=none"),
        ("--status", "statuses", "A,B=STATE", "whether these statuses are open, closed or rejected"),
        ("--resolution", "resolutions", "A,B=STATE", "the same for resolutions"),
    ):
        add(flag, dest=name, action="append", metavar=metavar, help=f"{text}; may be repeated")
    add("--covariates", action="append", metavar="A,B", help="columns of effort, or 'none' (default: all numeric)")
    add("--date-order", choices=CHOICES["date_order"], help="how to read a date like 01/02/03")
    add("--decimal", choices=CHOICES["decimal"], help="the decimal mark, where 1,234 could be either")
    add("--encoding", metavar="NAME", help="encoding of a text file, like cp1252 or gbk")
    add("--token-secret", metavar="NAME", help="Prefect secret with the tracker's token (default: the environment)")


def read_options(args: argparse.Namespace) -> ReadOptions:
    return ReadOptions(**{field.name: getattr(args, field.name) for field in fields(ReadOptions)})


def add_question_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--horizon", type=int, default=10, metavar="N", help="periods or failures ahead (default: 10)")
    parser.add_argument("--model", default="auto", metavar="M", help="a model's name (default: auto, a pool)")
    parser.add_argument("--seed", type=int, default=0, metavar="N", help="seed of all random draws (default: 0)")
    add = parser.add_argument_group(
        "release questions", "Targets and a deadline make a gate: exit status 3 unless it is on track."
    ).add_argument
    add(
        "--target",
        action="append",
        metavar="TARGET",
        help="an exit criterion, like open=60, 'open=0 where Priority=Blocker' or 'new=2/week for 2 weeks'; or a "
        "failure rate (2 or 2/week), or mtbf=500; may be repeated",
    )
    add("--deadline", metavar="WHEN", help="a date, or a number of periods or units of time from the end of the data")
    add("--confidence", default=0.9, metavar="P", help="chance needed to call the target met (default: 0.9)")
    add(
        "--what-if",
        action="append",
        metavar="CHANGE",
        help="a scenario, like fixes=+6/week, inflow=-30%%, 'defer Priority=Minor' or effort=+50%%; may be repeated",
    )
    add("--breakdown", metavar="COLUMN", help="split the defects and the shortfall by this column")
    add("--shipped", action="append", metavar="NAME=DATE", help="an earlier release to compare with; may be repeated")
    add("--omit", action="append", metavar="A,B", help="leave the defects' title, assignee or link out of the answers")
    add("--accept", action="append", metavar="DOUBT", help="judge the gate in spite of this doubt about the data")
    add("--mission", metavar="TIME", help="give the chance of no failure for this many periods or units of time")
    add("--budget", metavar="EFFORT", help="split this much test effort among the effort columns, to find most defects")
    add = parser.add_argument_group(
        "demonstration", "The evidence that the present build meets a target rate."
    ).add_argument
    add("--build", metavar="TIME", help="how long it has been under test, or 'all' (default: since the last failure)")
    add("--consumer-risk", metavar="P", help="chance of accepting a bad build (default: 1 minus the confidence)")
    add("--producer-risk", metavar="P", help="chance of rejecting one that just meets the target (default: 0.1)")
    add("--discrimination", metavar="RATIO", help="a bad build fails so many times as often as the target (default: 2)")


def read_job(args: argparse.Namespace, source: str, name: str | None = None) -> SeriesJob:
    """Build a job from the flags. A job without a name gets that of its source when the source is read."""
    from relmodels.runs.jobs import SeriesJob

    goal = Goal(**{field.name: getattr(args, field.name) for field in fields(Goal)})
    return SeriesJob(name or "", source, read_options(args), goal, args.model, args.horizon, args.seed)

"""The flags that say what to forecast, shared by run and init."""

import argparse

from relmodels.forecasting.goals import Goal


def add_question_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--horizon", type=int, default=10, metavar="N", help="periods or failures ahead (default: 10)")
    parser.add_argument("--model", default="auto", metavar="M", help="a model's name (default: auto, a pool)")
    parser.add_argument("--seed", type=int, default=0, metavar="N", help="seed of all random draws (default: 0)")
    add = parser.add_argument_group(
        "release questions", "A target and a deadline make a gate: exit status 3 if missed."
    ).add_argument
    add("--target", metavar="RATE", help="failure rate to reach: 2 (per period or unit of time), 2/week or mtbf=500")
    add("--deadline", metavar="WHEN", help="a date, or a number of periods or units of time from the end of the data")
    add("--confidence", default=0.9, metavar="P", help="chance needed to call the target met (default: 0.9)")
    add("--mission", metavar="TIME", help="give the chance of no failure for this many periods or units of time")


def read_goal(args: argparse.Namespace) -> Goal:
    return Goal(args.target, args.deadline, args.confidence, args.mission)

"""`faultlabel read`: print files as the models will see them."""

import argparse
import sys
from pathlib import Path

import pandas as pd

from faultlabel.commands.reading_options import add_reading_options, read_files
from faultlabel.spreadsheet import write_csv


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("files", nargs="+", type=Path, metavar="FILE")
    add_reading_options(parser)


def run(arguments: argparse.Namespace) -> None:
    dataset = read_files(arguments)
    table = dataset.table.drop(columns=["alarm", "event", "ended"], errors="ignore")
    if dataset.sensors is not None:
        table = pd.concat([table, dataset.sensors], axis=1)
    write_csv(table, sys.stdout.buffer, utc=dataset.utc, bom=False)

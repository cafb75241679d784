"""`faultlabel restore`: make a workspace from a backup."""

import argparse
from pathlib import Path

from faultlabel.commands.workspace_option import add_workspace_option, workspace_root
from faultlabel.workspace.backup import restore


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", type=Path, metavar="FILE", help="made by `faultlabel backup`")
    add_workspace_option(parser)


def run(arguments: argparse.Namespace) -> None:
    root = workspace_root(arguments)
    restore(arguments.file, root)
    print(f"Restored {arguments.file} into {root}.")

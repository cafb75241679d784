"""`faultlabel backup`: save a workspace as one file."""

import argparse
import sys
from pathlib import Path

from faultlabel.commands.workspace_option import add_workspace_option, existing_workspace_root
from faultlabel.workspace.backup import back_up


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", type=Path, metavar="FILE", help="the zip file to make")
    add_workspace_option(parser)


def run(arguments: argparse.Namespace) -> None:
    root = existing_workspace_root(arguments)
    for warning in back_up(root, arguments.file):
        print(f"Warning: {warning}", file=sys.stderr)
    print(f"Saved {root} as {arguments.file} ({arguments.file.stat().st_size / 1e6:,.1f} MB).")

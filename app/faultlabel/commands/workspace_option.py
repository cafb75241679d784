"""The --workspace option that several commands share."""

import argparse
from pathlib import Path

from faultlabel.config import Config
from faultlabel.errors import UserError
from faultlabel.workspace.database import FILE_NAME


def add_workspace_option(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--workspace",
        type=Path,
        metavar="DIR",
        help="the folder that holds datasets, runs and labels "
        "(default: FAULTLABEL_WORKSPACE, or your user data folder)",
    )


def workspace_root(arguments: argparse.Namespace) -> Path:
    return Config.from_environment(only=["workspace"], workspace=arguments.workspace).workspace


def is_workspace(root: Path) -> bool:
    return (root / FILE_NAME).is_file()


def existing_workspace_root(arguments: argparse.Namespace) -> Path:
    """For commands that only read: a mistyped folder must not become an empty workspace."""
    root = workspace_root(arguments)
    if not is_workspace(root):
        raise UserError(f"There is no workspace in {root}. Name its folder with --workspace.")
    return root

"""`faultlabel user`: add, list and remove accounts."""

import argparse
import getpass
import re
import sys

from faultlabel.commands.workspace_option import (
    add_workspace_option,
    existing_workspace_root,
    workspace_root,
)
from faultlabel.errors import UserError
from faultlabel.workspace.accounts import Accounts
from faultlabel.workspace.catalog import Workspace


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("action", choices=["add", "password", "remove", "list"])
    parser.add_argument("name", nargs="?", metavar="NAME", help="shown as the author of labels")
    add_workspace_option(parser)
    parser.epilog = "A password is asked for, or read as one line from a pipe."


def run(arguments: argparse.Namespace) -> None:
    action, name = arguments.action, arguments.name
    if action != "list" and name is None:
        raise UserError(f"Name the account: faultlabel user {action} NAME.")
    root = workspace_root(arguments) if action == "add" else existing_workspace_root(arguments)
    accounts = Accounts(Workspace(root).database)
    if action == "add":
        accounts.add(name, _ask_password())
        print(f"Added {name}. Everyone must sign in to use {root}.")
    elif action == "password":
        accounts.set_password(name, _ask_password())
        print(f"Changed the password of {name}, who must sign in again.")
    elif action == "remove":
        accounts.remove(name)
        print(f"Removed {name}. Their labels stay.")
    else:
        print(*(f"{name}\n" for name in accounts.names()), sep="", end="")
    if not accounts.exist():
        print("With no accounts, only this machine is served, with no login.", file=sys.stderr)


def _ask_password() -> str:
    """Never a flag, which other users could read in the list of processes."""
    if not sys.stdin.isatty():
        line = sys.stdin.readline().removeprefix("\ufeff").rstrip("\r\n")
        if re.search("[\udc80-\udcff]", line):  # bytes that could not be decoded
            raise UserError("The piped password is not UTF-8 text. Type it at the prompt instead.")
        return line
    try:
        password = getpass.getpass("Password: ")
        repeated = getpass.getpass("Password again: ")
    except EOFError:
        raise UserError("No password was given. Nothing was changed.") from None
    if password != repeated:
        raise UserError("The two passwords differ. Nothing was changed.")
    return password

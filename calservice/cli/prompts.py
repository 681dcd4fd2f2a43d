"""Asking for what a command was not given."""

import getpass
import os
import re
import sys

from calservice.errors import Refusal


def ask(label: str, option: str, default: str = "") -> str:
    if not sys.stdin.isatty():
        if default:
            return default
        raise Refusal(f"this needs {option}. Give it, or run the command in a terminal to be asked.")
    return input(f"{label}{f' [{default}]' if default else ''}: ").strip() or default


def password_variables(login: str) -> list[str]:
    return [f"CALSERVICE_PASSWORD_{re.sub(r'[^A-Z0-9]', '_', login.upper())}", "CALSERVICE_PASSWORD"]


def password_of(login: str) -> str:
    return secret(f"Password of {login}", password_variables(login))


def key_password(new: bool = False) -> str:
    return secret(f"{'New password' if new else 'Password'} of the signing key", ["CALSERVICE_KEY_PASSWORD"], new)


def secret(label: str, variables: list[str], new: bool = False) -> str:
    """From the environment, the terminal or a line of standard input: never an argument, which others can see."""
    for name in variables:
        if name in os.environ:
            return os.environ[name]
    if not sys.stdin.isatty():
        line = sys.stdin.readline()
        if not line:
            raise Refusal(f"{label} is needed. Run this in a terminal, or set {variables[-1]}.")
        return line.rstrip("\r\n")
    while True:
        typed = getpass.getpass(f"{label}: ")
        if not new or typed == getpass.getpass("Once more: "):
            return typed
        print("The two differ. Try again.", file=sys.stderr)

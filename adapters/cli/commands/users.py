"""`twin users`."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from twin.errors import InputError

from .. import options
from ..output import messages, print_json, results

if TYPE_CHECKING:
    from ...people.users import Users

app = typer.Typer()
commands = typer.Typer(no_args_is_help=True, help="Give people their own sign-in to `twin serve` and `twin up`.")
app.add_typer(commands, name="users")

_ROLES = "viewer, operator, engineer, instructor or trainee."
Name = Annotated[str, typer.Argument(metavar="NAME", help="The name that the person signs in with.")]
Folder = Annotated[
    Path, typer.Option("--folder", metavar="FOLDER", help="The folder that is served. By default, this one.")
]


@commands.command()
def add(
    name: Name, role: Annotated[str, typer.Option("--role", metavar="ROLE", help=_ROLES)], folder: Folder = Path()
) -> None:
    """Add a user. The password is asked for, or read from standard input."""
    users = _users(folder)
    users.check_new(name, role)
    first = not users.exist()
    user = users.add(name, role, _password())
    messages.print(f"{user.name} can sign in, with the {user.role}'s role.")
    if first:
        messages.print(f"From now on, `twin serve` and `twin up` in {users.folder.parent} ask everyone to sign in.")


@commands.command("list")
def list_users(folder: Folder = Path(), as_json: options.Json = False) -> None:
    """List the users, with their roles."""
    users = _users(folder)
    listed = sorted(users.all(), key=lambda user: user.name.casefold())
    if as_json:
        print_json(
            {"users": [{"name": each.name, "role": each.role, "token": bool(each.token_hash)} for each in listed]}
        )
        return
    for user in listed:
        results.print(f"{user.role:<11} {user.name}" + ("  (has a token)" if user.token_hash else ""))
    if not listed:
        messages.print(f"{users.folder.parent} has no users. Add one with `twin users add NAME --role ROLE`.")


@commands.command()
def remove(name: Name, folder: Folder = Path()) -> None:
    """Remove a user. Their sign-ins and their token stop working at once. Records keep the name."""
    users = _users(folder)
    users.named(name)
    messages.print(f"{users.remove(name).name} is removed.")
    if not users.exist():
        messages.print("No users are left. After its next start, a server on loopback asks for no sign-in.")


@commands.command()
def password(name: Name, folder: Folder = Path()) -> None:
    """Change a user's password. It is asked for, or read from standard input."""
    users = _users(folder)
    users.named(name)
    messages.print(f"{users.set_password(name, _password()).name} has a new password, and is signed out everywhere.")


@commands.command()
def role(
    name: Name, role: Annotated[str, typer.Argument(metavar="ROLE", help=_ROLES)], folder: Folder = Path()
) -> None:
    """Change a user's role."""
    user = _users(folder).set_role(name, role)
    messages.print(f"{user.name} now has the {user.role}'s role, and is signed out everywhere.")


@commands.command()
def token(
    name: Name,
    revoke: Annotated[bool, typer.Option("--revoke", help="Cancel the token, and make no new one.")] = False,
    folder: Folder = Path(),
) -> None:
    """Print a new token that lets a script act as this user. Their earlier token stops working."""
    if revoke:
        messages.print(f"{_users(folder).revoke_token(name).name} has no token now.")
        return
    typer.echo(_users(folder).new_token(name))
    messages.print("Send it as `Authorization: Bearer TOKEN`. It cannot be shown again.")


def _users(folder: Path) -> "Users":
    from ...people.users import Users

    if not folder.is_dir():
        raise InputError(f"{folder} is not a folder. Give the one that `twin serve` has.")
    return Users(folder)


def _password() -> str:
    from ...people.users import LONGEST_PASSWORD

    if sys.stdin.isatty():
        return str(typer.prompt("Password", hide_input=True, confirmation_prompt=True, err=True))
    try:
        return sys.stdin.buffer.readline(8 * LONGEST_PASSWORD).decode("utf-8-sig").rstrip("\r\n")
    except UnicodeDecodeError:
        raise InputError("The password on standard input must be UTF-8. Nothing was changed.") from None

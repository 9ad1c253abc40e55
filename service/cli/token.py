"""`rotorscope token`"""

import argparse

from service.access.tokens import Role, TokenFile
from service.cli.output import Outcome
from service.display import table
from service.errors import InputError
from service.models import Model, ResultWarning


class _Holder(Model):
    name: str
    role: Role


class _NewToken(_Holder):
    token: str
    warnings: list[ResultWarning] = []


class _Holders(Model):
    tokens: list[_Holder]
    warnings: list[ResultWarning] = []


def run(args: argparse.Namespace) -> Outcome:
    file = TokenFile(args.data_dir)
    if args.action != "list" and args.name is None:
        raise InputError(f"Say whose token it is: rotorscope token {args.action} NAME.")
    if args.action == "add":
        role: Role = "reader" if args.read_only else "operator"
        new = _NewToken(name=args.name, role=role, token=file.add(args.name, role))
        return Outcome(new, f"The {role} token of {new.name}, which cannot be shown again:\n{new.token}")
    if args.action == "revoke":
        file.revoke(args.name)
    holders = [_Holder(name=token.name, role=token.role) for token in file.read()]
    listing = table(("name", "role"), [(holder.name, holder.role) for holder in holders])
    return Outcome(_Holders(tokens=holders), listing if holders else f"{file.path} has no tokens.")

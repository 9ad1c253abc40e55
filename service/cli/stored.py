"""Opening a rig's stored data for a command. No device is touched, and the rig's service may be running."""

import argparse
import getpass
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from service.archive.site import Site
from service.config.load import load_config
from service.errors import InputError
from service.lab import database_url_for
from service.progress import stage
from service.store.store import Store


@contextmanager
def open_site(args: argparse.Namespace, *, may_be_new: bool = False) -> Iterator[Site]:
    config = load_config(args.config)
    url = database_url_for(config, args.data_dir, args.database_url)
    recordings_dir: Path = args.data_dir / "recordings"
    if may_be_new:
        recordings_dir.mkdir(parents=True, exist_ok=True)
    elif not recordings_dir.is_dir():
        raise InputError(f"{args.data_dir} holds no Rotorscope data. Give the --data-dir of the service.")
    with stage("Opening the database"):
        store = Store(url, create=may_be_new)
    with closing(store):
        yield Site(config.rig.name, store, recordings_dir, config.storage.reserve_mb)


def user_name() -> str:
    """Who the log names for a command."""
    try:
        return getpass.getuser()
    except (KeyError, OSError, ImportError):  # A container may run under a number that has no name.
        return "command line"

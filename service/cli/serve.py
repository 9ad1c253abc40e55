"""`rotorscope serve`"""

import argparse
import gc
import logging
import os
import socket
from types import FrameType

import uvicorn

from service.access.policy import Access
from service.access.tokens import tokens_in
from service.api.app import create_app
from service.archive.retention import pruning
from service.archive.site import Site
from service.backends import build_devices
from service.cli.listening import BoundedListener, run_event_loop
from service.config.load import load_config
from service.errors import InputError
from service.lab import Lab
from service.logs import logging_to
from service.workers import spare_cores

_log = logging.getLogger(__name__)
_GRACE_S = 3


def run(args: argparse.Namespace) -> None:
    config = load_config(args.config)
    access = Access(args.data_dir, host=args.host, names=args.allow_host, tokens=tokens_in(os.environ))
    devices = build_devices(config, speedup=args.speedup)
    with (
        _listen(args.host, args.port) as listener,
        logging_to(args.data_dir / "logs", args.log_format),
        Lab(config, devices, args.data_dir, database_url=args.database_url, processes=spare_cores()) as lab,
        pruning(Site.of(lab), config.storage.keep_recordings_days),
    ):
        server = _Server(lab, access)
        announcement = f"Rotorscope is serving {config.rig.name} at {_url(listener)} (Ctrl-C stops it and the drive)"
        _log.info("%s", announcement, extra={"event": "serving", "rig": config.rig.name})
        gc.freeze()  # A full collection of all that was imported would pause acquisition too.
        run_event_loop(server.serve([listener]))


class _Server(uvicorn.Server):
    """Stops the drive at the first Ctrl-C, without waiting for open requests."""

    def __init__(self, lab: Lab, access: Access) -> None:
        settings = uvicorn.Config(
            create_app(lab, access),
            log_config=None,
            log_level="warning",
            access_log=False,
            server_header=False,
            timeout_graceful_shutdown=_GRACE_S,
        )
        super().__init__(settings)
        self._lab = lab

    def handle_exit(self, sig: int, frame: FrameType | None) -> None:
        # Uvicorn's own handler raises the signal again afterwards, which would end us before the run is stored.
        self._lab.engine.begin_closing()
        self.force_exit = self.should_exit
        self.should_exit = True


def _listen(host: str, port: int) -> socket.socket:
    try:
        listener = socket.create_server((host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET)
    except (OSError, OverflowError) as error:
        raise InputError(f"Cannot listen on {host}:{port}: {error}. Choose another with --port or --host.") from None
    # Connections inherit it. Without it, each answer's body waits 40 ms for its headers to be acknowledged.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return BoundedListener(listener)


def _url(listener: socket.socket) -> str:
    host, port = listener.getsockname()[:2]
    return f"http://[{host}]:{port}/" if ":" in host else f"http://{host}:{port}/"

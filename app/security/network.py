"""Where the service may listen."""

import logging
import socket

from app.errors import StartupError
from app.security.hosts import is_loopback
from app.security.settings import load_security_settings
from app.store import keys
from app.store.database import Database

log = logging.getLogger(__name__)


def check_listening(database: Database, host: str) -> None:
    """Refuse an address that other machines can reach, unless clients need a key or the operator insists."""
    settings = load_security_settings()
    try:
        addresses = [str(entry[4][0]) for entry in socket.getaddrinfo(host, None)]
    except (OSError, UnicodeError):
        return  # binding fails too, and says why
    with database.read() as session:
        if all(map(is_loopback, addresses)) or keys.scopes(session):
            return
    if not settings.allow_open_network:
        raise StartupError(
            f"Refusing to listen on {host} with no API key, since anyone on the network could use the service. "
            "Make a key with `flowrecon keys create NAME --scope write`, or pass --allow-open-network."
        )
    log.warning("There is no API key: anyone who can reach %s can read and change everything", host)

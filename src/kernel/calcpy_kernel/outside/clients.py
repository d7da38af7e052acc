"""Tells the records of `state/` about connections, cursors and relations, whose state this package follows itself."""
from __future__ import annotations

import sys
from typing import Any

FOLLOWED = {
    "sqlite3": ("Connection", "Cursor"),
    "duckdb": ("DuckDBPyConnection", "DuckDBPyRelation"),
    "_duckdb": ("DuckDBPyConnection", "DuckDBPyRelation"),
    "sqlalchemy": ("Engine", "Connection", "Pool", "Dialect", "Session", "Transaction", "Inspector"),
    # They only lead to a server.
    "socket": ("socket",),
    "http": ("HTTPConnection", "CookieJar"),
    "smtplib": ("SMTP",),
    "botocore": ("BaseClient",),
    "pymongo": ("MongoClient", "Database", "Collection"),
    "redis": ("Redis", "ConnectionPool"),
}


def _ours(name: str) -> Any:
    """A module of this package, if some library has needed it."""
    return sys.modules.get(f"{__package__}.{name}")


def is_client(kind: type) -> bool:
    servers = _ours("servers")
    return bool(servers and kind in servers.classes) or any(
        base.__name__ in FOLLOWED.get(str(base.__module__).partition(".")[0], ()) for base in kind.__mro__)


def link_of(client: Any) -> Any:
    links = _ours("links")
    return links and links.link_of(client)


def frames_of(client: Any) -> tuple[Any, ...]:
    """The user's objects that it reads."""
    link = link_of(client)
    return link.frames if link else ()


def condition(client: Any) -> tuple[Any, ...]:
    """What cannot be put back. Once that has changed, the cell that made the client has to run again."""
    package = type(client).__module__.partition(".")[0]
    if package in ("duckdb", "_duckdb"):
        return ()  # They are opened again for the cells above, as those of SQLite are.
    if package == "sqlalchemy" and hasattr(client, "expunge"):
        return client.is_active, {id(each) for each in (*client.new, *client.deleted)}
    return (getattr(client, "closed", False) in (True, 1, 2) or getattr(client, "open", True) is False
            or getattr(client, "_closed", False) is True,)

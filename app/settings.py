"""Configuration, read from `ROCFLOW_*` environment variables."""

import ipaddress
import os
import re
import sys
from contextlib import suppress
from pathlib import Path

from platformdirs import user_data_path
from pydantic import Field, NonNegativeInt, PositiveFloat, PositiveInt, SecretStr, field_validator
from pydantic_settings import BaseSettings, SettingsConfigDict

_ORIGIN = re.compile(r"\*|[a-z][a-z0-9+.-]*://([a-z0-9._-]+|\[[0-9a-f:]+\])(:[0-9]+)?")
_PREFIX = re.compile(r"(/[\w~-][\w.~-]*)*", re.ASCII)
# With one of these as the prefix, a path could be read both with it and without it.
_OWN_PATHS = re.compile(r"/(v1(/.*)?|access|docs|health|metrics|umbridge|web)")


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _memory() -> int:
    """The machine's, or its container's if that is less."""
    found = [os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")] if hasattr(os, "sysconf") else []
    for limit in ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes"):
        with suppress(OSError, ValueError):
            found.append(int(Path(limit).read_text()))
    return min(found, default=sys.maxsize)


class Settings(BaseSettings):
    """`docs/deployment.md` describes each of these."""

    model_config = SettingsConfigDict(env_prefix="ROCFLOW_", env_ignore_empty=True, frozen=True)

    home: Path = Field(default_factory=lambda: user_data_path("rocflow"))
    database_url: str | None = None
    api_key: SecretStr | None = None
    host: str = "127.0.0.1"
    allowed_hosts: str = ""
    cors_origins: str = ""
    root_path: str = ""
    access_log: bool = True
    client_timeout: PositiveFloat | None = None

    cache_bytes: PositiveInt = 2 * 2**30
    worker_threads: PositiveInt = Field(default_factory=lambda: min(_cores(), 8))
    worker_timeout: PositiveFloat = 10
    solve_processes: PositiveInt = Field(default_factory=lambda: max(1, min(_cores() - 1, 8)))
    solve_queue: NonNegativeInt = 8
    solve_seconds: PositiveFloat = 300

    max_body_bytes: PositiveInt = 16 * 2**20
    max_nesting: PositiveInt = 32
    max_cells: PositiveInt = 512 * 512
    max_cells_3d: PositiveInt = 4_000_000
    max_solve_bytes: PositiveInt = Field(default_factory=_memory)
    max_side: PositiveInt = 4096
    max_steps: PositiveInt = 1_000_000
    max_solve_work: PositiveInt = 4 * 10**9
    max_basis: PositiveInt = 500
    max_samples: PositiveInt = 20_000
    max_trajectories: PositiveInt = 256
    max_points: PositiveInt = 100_000
    max_frames: PositiveInt = 20_000
    max_batch: PositiveInt = 10_000
    max_values: PositiveInt = 25_000_000
    max_queued_jobs: PositiveInt = 100

    @field_validator("api_key")
    @classmethod
    def _strip_key(cls, given: SecretStr | None) -> SecretStr | None:
        """A key from a file often ends in a newline. A blank one stays, so that it cannot unlock a server."""
        stripped = given.get_secret_value().strip() if given else ""
        return SecretStr(stripped) if stripped else given

    @field_validator("root_path")
    @classmethod
    def _check_prefix(cls, given: str) -> str:
        prefix = f"/{given.strip('/')}".rstrip("/")
        if not _PREFIX.fullmatch(prefix) or _OWN_PATHS.fullmatch(prefix):
            raise ValueError("give a plain path such as /rocflow, which is not one of the service's own")
        return prefix

    @field_validator("cors_origins")
    @classmethod
    def _check_origins(cls, given: str) -> str:
        """Spelt as browsers send them."""
        origins = [origin.rstrip("/") for origin in re.findall(r"[^\s,\"']+", re.sub(r"^\[|\]$", "", given.lower()))]
        if not all(map(_ORIGIN.fullmatch, origins)):
            raise ValueError("give origins such as https://example.org, with no path and with commas between, or *")
        return ",".join(re.sub(r"^(http://.*):80$|^(https://.*):443$", r"\1\2", origin) for origin in origins)

    @property
    def origins(self) -> list[str]:
        return self.cors_origins.split(",") if self.cors_origins else []

    @property
    def on_loopback(self) -> bool:
        try:
            return ipaddress.ip_address(self.host).is_loopback
        except ValueError:
            return self.host.lower() == "localhost"

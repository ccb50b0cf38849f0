"""Configuration, read from `ROCFLOW_*` environment variables."""

import ipaddress
import os
from pathlib import Path

from platformdirs import user_data_path
from pydantic import Field, NonNegativeInt, PositiveFloat, PositiveInt, SecretStr
from pydantic_settings import BaseSettings, SettingsConfigDict


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class Settings(BaseSettings):
    """`docs/deployment.md` describes each of these."""

    model_config = SettingsConfigDict(env_prefix="ROCFLOW_", env_ignore_empty=True, frozen=True)

    home: Path = Field(default_factory=lambda: user_data_path("rocflow"))
    database_url: str | None = None
    api_key: SecretStr | None = None
    host: str = "127.0.0.1"
    allowed_hosts: str = ""
    access_log: bool = True

    cache_bytes: PositiveInt = 2 * 2**30
    worker_threads: PositiveInt = Field(default_factory=lambda: min(_cores(), 8))
    worker_timeout: PositiveFloat = 10
    solve_processes: PositiveInt = Field(default_factory=lambda: max(1, min(_cores() - 1, 8)))
    solve_queue: NonNegativeInt = 8
    solve_seconds: PositiveFloat = 300

    max_body_bytes: PositiveInt = 16 * 2**20
    max_nesting: PositiveInt = 32
    max_cells: PositiveInt = 512 * 512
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

    @property
    def on_loopback(self) -> bool:
        try:
            return ipaddress.ip_address(self.host).is_loopback
        except ValueError:
            return self.host.lower() == "localhost"

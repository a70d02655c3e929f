"""What an operator can set about access and sizes, each as an environment variable FLOWRECON_<NAME>."""

from typing import Annotated

from pydantic import Field, field_validator
from pydantic_settings import BaseSettings, NoDecode

from app.security.hosts import host_name
from app.settings import Settings, from_environment


class SecuritySettings(BaseSettings):
    model_config = Settings.model_config

    allow_open_network: bool = False
    """Serve other machines even though no API key exists."""
    allowed_hosts: Annotated[frozenset[str], NoDecode] = frozenset()
    """Names, separated by commas, by which a service without keys may be addressed."""
    max_body_mb: int = Field(32, ge=1)
    max_import_mb: int = Field(256, ge=1)

    @field_validator("allowed_hosts", mode="before")
    @classmethod
    def _split(cls, value: object) -> object:
        if not isinstance(value, str):
            return value
        names = {entry: host_name(entry) for entry in value.replace(",", " ").split()}
        if wrong := [entry for entry, name in names.items() if name is None]:
            raise ValueError(f"{wrong[0]!r} is not a host name such as recon.example.com")
        return frozenset(names.values())


def load_security_settings() -> SecuritySettings:
    return from_environment(SecuritySettings)

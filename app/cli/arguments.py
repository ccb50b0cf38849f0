"""The arguments and options that several commands take."""

from typing import Annotated, Any

from typer import Argument, Option

REFERENCE: dict[str, Any] = {"metavar": "NAME", "help": "A model: cavity, or cavity@3 for one version."}
SOURCE: dict[str, Any] = {"metavar": "PRESET|SPEC", "help": "A preset's name, or a TOML or JSON file."}

Server = Annotated[str | None, Option(metavar="URL", help="Use this server instead of the local store.")]
Reference = Annotated[str, Argument(**REFERENCE)]
Source = Annotated[str, Argument(**SOURCE)]
Name = Annotated[str | None, Option(help="Store the model under this name.")]

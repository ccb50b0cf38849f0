"""The arguments and options that several commands take."""

from typing import Annotated

from typer import Argument, Option

Server = Annotated[str | None, Option(metavar="URL", help="Use this server instead of the local store.")]
Reference = Annotated[str, Argument(metavar="NAME", help="A model: cavity, or cavity@3 for one version.")]
Source = Annotated[str, Argument(metavar="PRESET|SPEC", help="A preset's name, or a TOML or JSON file.")]
Name = Annotated[str | None, Option(help="Store the model under this name.")]

"""Someone else's application, with rocflow inside it."""

from fastapi import FastAPI

from rocflow.app import create_app

outer = FastAPI()
outer.mount("/flows", create_app())

"""The baseline for HTTP: an empty FastAPI route, with none of rocflow's logging, metrics or access checks."""

from fastapi import FastAPI

app = FastAPI()


@app.post("/empty")
async def empty() -> dict[str, str]:
    return {}

"""The routes of stored networks."""

from fastapi import APIRouter

from app.api.networks import definitions, history, snapshots

router = APIRouter()
for module in (definitions, snapshots, history):
    router.include_router(module.router, prefix="/v1/networks")

"""The route from which a browser fetches a page's parts at the budget slider's other steps.

It bypasses Streamlit's reruns, which would race with the visitor's own clicks. A part is reached
by a random token, and only while its session holds it.
"""

import asyncio
import logging
import math
import secrets
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from weakref import WeakValueDictionary

import streamlit as st
from starlette.concurrency import run_in_threadpool
from starlette.requests import Request
from starlette.responses import JSONResponse
from starlette.routing import Route

_NAME = "slider-steps"
_LONGEST_REQUEST = 4096  # bytes
_AT_ONCE = asyncio.Semaphore(2)  # for all visitors, so that the pages themselves keep their turn


@dataclass(frozen=True)
class OfferedPart:
    token: str
    frame: Callable[[float], str]
    budgets: Sequence[float]


_OFFERED: WeakValueDictionary[str, OfferedPart] = WeakValueDictionary()


def offer(frame: Callable[[float], str], budgets: Sequence[float]) -> OfferedPart:
    """The offer ends when the caller lets go of it."""
    part = OfferedPart(secrets.token_hex(16), frame, budgets)
    _OFFERED[part.token] = part
    return part


def address() -> str:
    base = st.get_option("server.baseUrlPath").strip("/")
    return f"/{base}/{_NAME}" if base else _NAME


def frames(tokens: Sequence[str], wanted: float) -> dict[str, str]:
    """By token. What cannot be drawn is left out: on release, the page itself will say why."""
    found = {}
    for part in filter(None, map(_OFFERED.get, tokens)):
        for budget in (own for own in part.budgets if math.isclose(own, wanted)):
            try:
                found[part.token] = part.frame(budget)
            except Exception as error:  # its message may quote a patient's values
                logging.getLogger(__name__).warning("A step failed: %s", type(error).__name__)
    return found


async def _answer(request: Request) -> JSONResponse:
    try:
        if int(request.headers["content-length"]) > _LONGEST_REQUEST:
            raise ValueError
        asked = await request.json()
        tokens, budget = [*dict.fromkeys(map(str, asked["parts"]))], float(asked["budget"])
    except (ValueError, TypeError, KeyError, OverflowError):
        return JSONResponse({}, 400)
    async with _AT_ONCE:
        return JSONResponse(await run_in_threadpool(frames, tokens, budget))


ROUTE = Route("/{base:path}" + _NAME, _answer, methods=["POST"])

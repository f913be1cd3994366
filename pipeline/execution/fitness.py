"""Whether a worker would compute the values that this process would."""

import asyncio
import sys

from distributed import Client

from pipeline.base.provenance import worker_code

_CURE = "install the same basketlab on every worker, and restart them"
_ANSWER_SECONDS = 120.0  # after which the question is put anew; a first import may be slow


async def _fault(client: Client, address: str) -> str | None:
    def their_code() -> dict[str, str] | str:  # nested, so that it is sent whole
        try:
            from pipeline.execution.worker import CODE
        except Exception as error:
            return repr(error)
        return CODE

    # This question carries no code, since another Python's can crash a worker.
    versions = await client.scheduler.broadcast(msg={"op": "versions"}, workers=[address])
    theirs = ".".join(versions[address]["host"]["python"].split(".")[:2])
    if theirs != (python := "{}.{}".format(*sys.version_info)):
        return f"has Python {theirs} against {python} here; start it with the same Python"
    code = (await client.run(their_code, workers=[address]))[address]
    if isinstance(code, str):
        return f"cannot import basketlab ({code}); {_CURE}"
    for part, ours in worker_code().items():
        if code[part] != ours:
            return f"has other {part} code: {code[part]} against {ours} here; {_CURE}"
    return None


async def fault_of(client: Client, address: str, turns: asyncio.Semaphore) -> str | None:
    """What makes the worker unfit, or None. It raises if the worker does not answer."""
    async with turns:
        return await asyncio.wait_for(_fault(client, address), _ANSWER_SECONDS)

"""A worker's side of a run: holding the study, and doing its jobs."""

import os
import pickle
import threading
import traceback
from collections.abc import Callable
from io import BytesIO
from queue import SimpleQueue
from typing import Any

import cloudpickle  # type: ignore[import-untyped]

from simroute import code_cache, progress
from simroute.engine.registry import rebuild_from_source
from simroute.errors import InputError, PolicyError
from simroute.results.manifest import package_versions
from simroute.running.chunks import Chunk, pack
from simroute.running.jobs import Work, WorkerError

#: A run that was killed never takes its study back, so only the latest few are held.
_MOST_STUDIES = 4
_performers: dict[str, Callable[[Any], Chunk]] = {}
_one_at_a_time = threading.Lock()


class _PluginsAsSource(cloudpickle.Pickler):  # type: ignore[misc]
    def reducer_override(self, value: object) -> Any:
        return rebuild_from_source(value) or super().reducer_override(value)


def portable(study: Work) -> tuple[str | None, bytes]:
    """A study with the code of its plug-ins, and the version of simroute that it needs.

    Plug-ins go by value, with whatever data they loaded; failing that, as their source.
    """
    for pickler in (cloudpickle.Pickler, _PluginsAsSource):
        try:
            pickler(packed := BytesIO()).dump(study)
            return package_versions().get("simroute"), packed.getvalue()
        except (pickle.PicklingError, TypeError, AttributeError, ValueError) as error:
            problem = error
    raise InputError(
        f"the policies cannot be sent to workers: {problem}. Make such things in the policy's "
        "start method, or run with one worker."
    )


def _unpack(version: str | None, packed: bytes) -> Work:
    if version != (own := package_versions().get("simroute")):
        raise WorkerError(f"a worker has simroute {own}, not {version}. Install the same on all.")
    try:
        return pickle.loads(packed)
    except Exception as error:
        raise WorkerError(
            f"a worker cannot load the study: {type(error).__name__}: {error}. Give the workers "
            "the same Python and packages as this machine, and policies with --plugin."
        ) from None


def _reply(token: str, study: tuple[str | None, bytes] | None, task: bytes | None) -> bytes | None:
    if task is None:
        _performers.pop(token, None)
        return None
    performer = _unpack(*study).performer() if study else _performers.pop(token, None)
    if performer is None:
        return None
    _performers[token] = performer
    for old in list(_performers)[:-_MOST_STUDIES]:
        del _performers[old]
    return pack(performer(pickle.loads(task)))


def answer(request: bytes) -> bytes:
    """A pickle of the job's packed chunk, of its error, or of None if the study is not here."""
    try:
        with _one_at_a_time:
            return pickle.dumps(_reply(*pickle.loads(request)))
    except (InputError, PolicyError) as error:
        return pickle.dumps(error)
    except Exception:
        return pickle.dumps(RuntimeError(f"a worker failed.\n{traceback.format_exc()}"))


def serve(replies_descriptor: int) -> None:
    """Answer requests from standard input. When that closes the run is over, or was killed."""
    progress.hidden = code_cache.log.disabled = True
    requests, inbox = os.fdopen(os.dup(0), "rb"), SimpleQueue[bytes]()
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)

    def listen() -> None:
        try:
            while True:
                inbox.put(pickle.load(requests))
        finally:
            os._exit(0)

    threading.Thread(target=listen, daemon=True).start()
    try:
        with os.fdopen(replies_descriptor, "wb") as replies:
            while True:
                pickle.dump(answer(inbox.get()), replies)
                replies.flush()
    finally:
        os._exit(1)

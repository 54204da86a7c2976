"""Runs chunks on a dask.distributed cluster."""

import pickle
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import Executor
from contextlib import contextmanager
from typing import Any
from weakref import WeakKeyDictionary

from gisrisk import __version__
from gisrisk.core.work.runner import Shared
from gisrisk.errors import InputError, listing

_PATIENCE_S = 30


class _ClusterExecutor(Executor):
    def __init__(self, client: Any) -> None:
        self._client = client
        self._sent: WeakKeyDictionary[Shared[Any], Any] = WeakKeyDictionary()

    def submit(self, function: Callable[..., Any], /, *args: Any, **_: Any) -> Any:
        (task,) = args
        fields = task._asdict() if hasattr(task, "_asdict") else {}
        shared = {name: self._once(value) for name, value in fields.items() if isinstance(value, Shared)}
        rest = task._replace(**dict.fromkeys(shared)) if shared else task
        return self._submit(_call, pickle.dumps((function, rest)), shared)

    def _once(self, shared: Shared[Any]) -> Any:
        # As a task, not as scattered data: the scheduler can then make it again when a worker dies.
        if shared not in self._sent:
            self._sent[shared] = self._submit(pickle.loads, pickle.dumps(shared))
        return self._sent[shared]

    def _submit(self, *call: Any) -> Any:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            return self._client.submit(*call, pure=False)


def _call(payload: bytes, shared: dict[str, Any]) -> Any:
    function, task = pickle.loads(payload)
    return function(task._replace(**shared) if shared else task)


def _version() -> str:
    return __version__


@contextmanager
def cluster(address: str) -> Iterator[tuple[Executor, int]]:
    """An executor on the scheduler's workers, and the number of their threads."""
    try:
        import distributed
    except ImportError:
        raise InputError(
            'A cluster needs dask.distributed. In the folder of gisrisk, run: pip install ".[cluster]"'
        ) from None
    try:
        client = distributed.Client(address, timeout=_PATIENCE_S, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"{address}: no scheduler answers there ({error}). Start one with `dask scheduler`, and give "
            "the address that it prints."
        ) from None
    with client:
        try:
            client.wait_for_workers(1, timeout=_PATIENCE_S)
        except TimeoutError:
            raise InputError(
                f"{address}: it has no worker. Start some with `dask worker {address}`."
            ) from None
        try:
            others = [name for name, version in client.run(_version).items() if version != __version__]
        except ImportError:
            others = ["some"]
        if others:
            raise InputError(
                f"{address}: install gisrisk {__version__} on every worker ({listing(others)} lack it)."
            )
        try:
            yield _ClusterExecutor(client), sum(client.nthreads().values())
        except (distributed.KilledWorker, distributed.CancelledError) as error:
            raise InputError(
                f"{address}: the cluster lost the work ({error}). Check the scheduler and the workers' "
                "memory, and run the same command again to go on."
            ) from None

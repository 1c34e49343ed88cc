"""Arrays on a GPU, through DLPack."""

import contextlib
import sys
from typing import Any

_CUDA, _MANAGED = 2, 13
_LEGACY_DEFAULT_STREAM = 1


def _on_its_device(array: Any) -> Any:
    """PyTorch exports a tensor only while its device is the current one."""
    torch = sys.modules.get("torch")
    if torch and isinstance(array, torch.Tensor):
        return torch.cuda.device(array.device)
    return contextlib.nullcontext()


def gpu_capsule(array: Any) -> Any:
    """The capsule of an array on a GPU, ready on the default stream; else None."""
    if not hasattr(array, "__dlpack_device__"):
        return None
    if array.__dlpack_device__()[0] not in (_CUDA, _MANAGED):
        return None
    with _on_its_device(array):
        try:
            # Only a capsule of version 1 can say that its array is read-only.
            return array.__dlpack__(stream=_LEGACY_DEFAULT_STREAM, max_version=(1, 0))
        except TypeError:  # The array's library is older than that version.
            return array.__dlpack__(stream=_LEGACY_DEFAULT_STREAM)


def _is_read_only(array: Any) -> bool:
    """JAX's capsules have no version, so the other protocols are asked too."""
    if hasattr(array, "__cuda_array_interface__"):
        return bool(array.__cuda_array_interface__["data"][1])
    try:
        return memoryview(array).readonly
    except (TypeError, BufferError):
        return False


def place_for_results(name: str, array: Any) -> object:
    """The array, or its capsule if it is on a GPU. Refuses one that must not be changed."""
    if _is_read_only(array):
        raise ValueError(f"{name} is read-only, so results cannot be written to it")
    return gpu_capsule(array) or array

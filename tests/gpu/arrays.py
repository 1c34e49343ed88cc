"""One library's real arrays against the CPU. Usage: arrays.py numpy|torch|cupy|jax"""

import importlib.util
import sys
import sysconfig
from pathlib import Path

ABSENT = 77


def load(name):
    """Returns to_gpu(array) and to_host(array), or ends if no build for CUDA is installed."""
    for needed in ("numpy", name):
        if not importlib.util.find_spec(needed):
            print(f"{needed} is not installed")
            sys.exit(ABSENT)
    np, library = map(importlib.import_module, ("numpy", name))
    if name == "numpy":
        return np.array, np.array
    if name == "cupy":
        return library.asarray, library.asnumpy
    if name == "torch" and library.version.cuda:
        last = f"cuda:{library.cuda.device_count() - 1}"  # which need not be the current one
        return lambda x: library.as_tensor(x, device=last), lambda x: x.cpu().numpy()
    if name == "jax" and importlib.util.find_spec("jax_plugins"):
        library.config.update("jax_enable_x64", True)
        return lambda x: library.device_put(x, library.devices("gpu")[0]), np.asarray
    print(f"this {name} was built without CUDA")
    sys.exit(ABSENT)


def main(name):
    built = [path.name for path in Path(__file__).parent.glob("snipe/_core.*")]
    if built and f"_core{sysconfig.get_config_var('EXT_SUFFIX')}" not in built:
        sys.exit(f"this kit has {built[0]}; start its script with that version of Python")
    to_gpu, to_host = load(name)  # first, so that snipe shares the library's cuBLAS
    import numpy as np
    import snipe

    samples = snipe.generate(12, 2, 120, observed=0.7, noise=0.05, decay=0.6)[0].reshape(3, 40, 12)
    reference = snipe.Batch(12, 2, 3, backend="eigen")
    reference.update(samples[:, ::2])
    expected = np.array([reference.estimate(t).basis for t in range(3)])
    for backend in ("cuda", "cuda-fused", "auto"):
        for dtype, precision, tolerance in (
            (np.float64, "double", 1e-9),
            (np.float32, "float", 1e-3),
        ):
            given = to_gpu(samples.astype(dtype))[:, ::2]
            device = given.__dlpack_device__()[1] if backend != "auto" else -1
            batch = snipe.Batch(12, 2, 3, backend=backend, precision=precision, device=device)
            batch.update(given)
            bases = to_gpu(np.zeros((3, 12, 2), dtype))
            if name == "jax":  # whose arrays must not change
                np.testing.assert_raises_regex(ValueError, "read-only", batch.read, bases=bases)
                bases = np.zeros((3, 12, 2), dtype)
            batch.read(bases=bases)
            np.testing.assert_allclose(to_host(bases), expected, rtol=0, atol=tolerance)
            print(f"{name} in {precision} on {backend}: ran on {batch.options['backend']}")


if __name__ == "__main__":
    main(sys.argv[1])

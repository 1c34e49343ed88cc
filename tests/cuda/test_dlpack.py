"""GPU arrays from Python. The extension that is imported here holds the emulated GPU."""

import ctypes

import numpy as np
import pytest
import snipe

allocate = ctypes.CDLL(snipe._core.__file__).emulated_memory
allocate.restype = ctypes.c_void_p
tensor_of = ctypes.pythonapi.PyCapsule_GetPointer
tensor_of.restype = ctypes.c_void_p
tensor_of.argtypes = [ctypes.py_object, ctypes.c_char_p]


class GpuArray:
    """Like a CuPy array whose values are still being computed on another stream."""

    def __init__(self, values, view=lambda array: array):
        memory = (ctypes.c_char * values.nbytes).from_address(allocate(values.nbytes))
        self.array = np.frombuffer(memory, values.dtype).reshape(values.shape)
        self.values, self.view = values, view

    def __dlpack_device__(self):
        return 2, 0

    def __dlpack__(self, *, stream=None):
        if stream == 1:
            self.array[...] = self.values
        capsule = self.view(self.array).__dlpack__()
        ctypes.c_int.from_address(tensor_of(capsule, b"dltensor") + 8).value = 2  # device type
        return capsule


SAMPLES = snipe.generate(features=12, rank=2, samples=120, observed=0.7, noise=0.05)[0]


@pytest.mark.parametrize("backend", ["cuda", "cuda-fused"])
@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize(
    "view", [lambda x: x, lambda x: x[1], lambda x: x[:, ::2], lambda x: x[::-1, :, ::-1]]
)
def test_samples_and_results_stay_on_the_gpu(backend, dtype, view):
    samples = SAMPLES.reshape(3, 40, 12).astype(dtype)
    gpu, cpu = (snipe.Batch(12, 2, 3, center=True, backend=name) for name in (backend, "eigen"))
    gpu.update(GpuArray(samples, view))
    cpu.update(view(samples))
    bases, means = GpuArray(np.zeros((3, 12, 2))), GpuArray(np.zeros((3, 12)))
    statuses = GpuArray(np.zeros(3, np.int32))
    gpu.read(bases=bases, means=means, statuses=statuses)
    assert list(statuses.array) == [1, 1, 1]
    for k in range(3):
        assert bases.array[k] == pytest.approx(cpu.estimate(k).basis, abs=1e-9)
        assert means.array[k] == pytest.approx(cpu.estimate(k).mean, abs=1e-9)


def test_wrong_arrays_are_refused_with_the_cause():
    batch = snipe.Batch(12, 2, 3, backend="cuda")
    with pytest.raises(TypeError, match="float32 or float64"):
        batch.update(GpuArray(np.zeros((4, 12), np.float16)))
    with pytest.raises(ValueError, match="sample 0, feature 0 is infinite"):
        batch.update(GpuArray(np.full((4, 12), np.inf)))
    with pytest.raises(ValueError, match="need a CUDA back end"):
        snipe.Batch(12, 2, 3, backend="simd").update(GpuArray(SAMPLES))
    with pytest.raises(ValueError, match="all on the host or all on the GPU"):
        batch.read(bases=np.zeros((3, 12, 2)), means=GpuArray(np.zeros((3, 12))))
    for wrong in (np.zeros((3, 11)), np.zeros((3, 12), np.float32), np.zeros((12, 3)).T):
        with pytest.raises(ValueError, match=r"float64 with the shape \(3, 12\)"):
            batch.read(means=wrong)
    assert batch.counts().samples == 0

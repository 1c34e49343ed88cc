"""GPU arrays from Python. The extension that is imported here holds the emulated GPU."""

import contextlib
import ctypes
import pickle
import sys
import types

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

    def __dlpack__(self, *, stream=None, max_version=None):
        if stream == 1:
            self.array[...] = self.values
        capsule = self.view(self.array).__dlpack__(max_version=max_version)
        name, offset = (b"dltensor_versioned", 40) if max_version else (b"dltensor", 8)
        ctypes.c_int.from_address(tensor_of(capsule, name) + offset).value = 2  # device type
        return capsule


class UnversionedArray(GpuArray):
    def __dlpack__(self, *, stream=None):
        return super().__dlpack__(stream=stream)


def read_only(array):
    view = array.view()
    view.flags.writeable = False
    return view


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


def test_read_only_arrays_are_read_and_never_written():
    batch = snipe.Batch(12, 2, 3, backend="cuda-fused")
    batch.update(GpuArray(SAMPLES, read_only))
    batch.update(UnversionedArray(SAMPLES))
    assert batch.counts().samples == 240
    like_jax = UnversionedArray(np.zeros((3, 12)))
    like_jax.array[...] = 7
    like_jax.__cuda_array_interface__ = {"data": (like_jax.array.ctypes.data, True)}
    versioned = GpuArray(np.full((3, 12), 7.0), read_only)
    for means in (like_jax, versioned, read_only(np.zeros((3, 12)))):
        with pytest.raises((TypeError, ValueError), match="read-only"):
            batch.read(means=means)
    assert (like_jax.array == 7).all()
    assert (versioned.array == 7).all()


def test_a_tensor_is_exported_while_its_device_is_current(monkeypatch):
    current = ["cuda:1"]

    @contextlib.contextmanager
    def selected(device):
        current.append(device)
        yield
        current.pop()

    class Tensor(GpuArray):
        device = "cuda:0"

        def __dlpack__(self, **options):
            if current[-1] != self.device:
                raise BufferError("the tensor is on another device")
            return super().__dlpack__(**options)

    torch = types.SimpleNamespace(Tensor=Tensor, cuda=types.SimpleNamespace(device=selected))
    monkeypatch.setitem(sys.modules, "torch", torch)
    batch = snipe.Batch(12, 2, backend="cuda-fused")
    batch.update(Tensor(SAMPLES))
    assert (batch.counts().samples, current) == (120, ["cuda:1"])


def test_an_automatic_batch_follows_its_samples_to_the_gpu():
    batch, cpu = snipe.Batch(12, 2, 3), snipe.Batch(12, 2, 3, backend="eigen")
    batch.update(SAMPLES[:50])
    batch = pickle.loads(pickle.dumps(batch))
    assert batch.options["backend"] == "simd"
    batch.update(GpuArray(SAMPLES[50:]))
    assert batch.options["backend"] == "cuda-fused"
    cpu.update(SAMPLES)
    assert batch.estimate(2).basis == pytest.approx(cpu.estimate(2).basis, abs=1e-9)

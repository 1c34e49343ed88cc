// Stand-ins for cuBLAS and cuSOLVER, compiled against their headers and computing with LAPACK.

#include <cublas_v2.h>
#include <cusolverDn.h>
#include <lapacke.h>

#include <algorithm>
#include <cmath>
#include <vector>

#include "cuda/emulator.hpp"

// clang-format off
struct cublasContext { cudaStream_t stream = nullptr; };
struct cusolverDnContext { cudaStream_t stream = nullptr; };
struct gesvdjInfo { int sweeps = 0; };
// clang-format on

namespace emulator {

namespace {

/// LAPACK in the precision of the routine that it stands in for.
template <class T>
struct Lapack {
  static constexpr auto getrf = LAPACKE_dgetrf_work;
  static constexpr auto getrs = LAPACKE_dgetrs_work;
  static constexpr auto gesvj = LAPACKE_dgesvj;
};

template <>
struct Lapack<float> {
  static constexpr auto getrf = LAPACKE_sgetrf_work;
  static constexpr auto getrs = LAPACKE_sgetrs_work;
  static constexpr auto gesvj = LAPACKE_sgesvj;
};

template <class T>
T* checked(T* matrix, int rows, int cols, int ld) {
  require(rows > 0 && cols > 0 && ld >= rows, "a matrix's shape");
  require_on_device(matrix, (std::size_t(cols - 1) * ld + rows) * sizeof(T));
  return matrix;
}

void require_batch(const void* array, int count, std::size_t bytes_each, long elements_each) {
  require(count > 0 && count <= 16'384 && count * elements_each < (1L << 31), "a batch's size");
  require_on_device(array, count * bytes_each);
}

bool refuses(int* info) {
  *info = machine.infos++ == machine.failing_info ? -3 : 0;
  return *info != 0;
}

template <class T>
cublasStatus_t getrf(cublasHandle_t handle, int n, T* const* a, int ld, int* pivots, int* info,
                     int count) {
  if (fails("getrfBatched")) return CUBLAS_STATUS_EXECUTION_FAILED;
  require_batch(a, count, sizeof(T*), long{n} * n);
  require_on_device(pivots, sizeof(int) * n * count);
  require_on_device(info, sizeof(int) * count);
  enqueue(handle->stream, [=] {
    for (long k = 0; k < count; ++k) {
      T* const lu = checked(a[k], n, n, ld);
      info[k] = Lapack<T>::getrf(LAPACK_COL_MAJOR, n, n, lu, ld, pivots + k * n);
      if (k != machine.broken_system) continue;
      info[k] = 1;
      std::fill_n(lu, n * ld, 1);
    }
  });
  return CUBLAS_STATUS_SUCCESS;
}

template <class T>
cublasStatus_t getrs(cublasHandle_t handle, cublasOperation_t operation, int n, int columns,
                     const T* const* a, int a_ld, const int* pivots, T* const* b, int b_ld,
                     int* info, int count) {
  if (fails("getrsBatched")) return CUBLAS_STATUS_EXECUTION_FAILED;
  require_batch(a, count, sizeof(T*), long{n} * n);
  require_batch(b, count, sizeof(T*), long{n} * columns);
  require_on_device(pivots, sizeof(int) * n * count);
  if (refuses(info)) return CUBLAS_STATUS_SUCCESS;
  enqueue(handle->stream, [=] {
    for (long k = 0; k < count; ++k) {
      Lapack<T>::getrs(LAPACK_COL_MAJOR, operation == CUBLAS_OP_N ? 'N' : 'T', n, columns,
                       checked(a[k], n, n, a_ld), a_ld, pivots + k * n,
                       checked(b[k], n, columns, b_ld), b_ld);
      if (machine.solves_wrongly) *b[k] *= T(1.1);
    }
  });
  return CUBLAS_STATUS_SUCCESS;
}

int workspace_for(int m, int n, int count) { return 3 * m * n * count + 7; }

/// Gives V, not Vᵀ, with signs of its own choosing, and destroys A.
template <class T>
cusolverStatus_t gesvdj(const char* name, cusolverDnHandle_t handle, cusolverEigMode_t job, int m,
                        int n, T* a, int a_ld, T* s, T* u, int u_ld, T* v, int v_ld, T* work,
                        int work_size, int* info, gesvdjInfo_t settings, int count) {
  if (fails(name)) return CUSOLVER_STATUS_EXECUTION_FAILED;
  require(job == CUSOLVER_EIG_MODE_VECTOR && m >= n && settings->sweeps > 0,
          "vectors of a tall matrix, in capped sweeps");
  require(work_size >= workspace_for(m, n, count), "the workspace that was asked for");
  require_on_device(work, work_size * sizeof(T));
  require_batch(info, count, sizeof(int), long{m} * n);
  enqueue(handle->stream, [=] {
    for (long k = 0; k < count; ++k) {
      T* const matrix = checked(a + k * a_ld * n, m, n, a_ld);
      T* const right = checked(v + k * v_ld * n, n, n, v_ld);
      T* const sigma = checked(s + k * n, n, 1, n);
      std::fill_n(checked(u + k * u_ld * n, m, n, u_ld), u_ld * n, NAN);
      T squares = 0;
      for (int i = 0; i < a_ld * n; ++i) squares += matrix[i] * matrix[i];
      require(squares > 0 && std::isfinite(squares), "screen zero and non-finite blocks");
      T facts[6] = {};  // one-sided Jacobi, as gesvdj is
      std::fill_n(right, v_ld * n, 0);
      const bool converges = Lapack<T>::gesvj(LAPACK_COL_MAJOR, 'G', 'U', 'V', m, n, matrix, a_ld,
                                              sigma, 0, right, v_ld, facts) == 0;
      for (int i = 0; i < n; ++i) {
        sigma[i] *= facts[0];
        right[i + k % n * v_ld] *= -1;
      }
      info[k] = converges && k != machine.diverging_matrix ? 0 : n + 1;
      for (int i = 0; i < n * n && info[k] != 0; ++i) right[i / n + i % n * v_ld] = i / n == i % n;
      std::fill_n(matrix, a_ld * n, NAN);
    }
  });
  return CUSOLVER_STATUS_SUCCESS;
}

template <class Status, class Object>
Status create(const char* name, Object** object, Status failure) {
  if (fails(name)) return failure;
  *object = new Object;
  ++machine.open_objects;
  return Status();
}

template <class Status, class Object>
Status destroy(Object* object) {
  require(is_idle(), "wait for the device before destroying a handle");
  delete object;
  --machine.open_objects;
  return Status();
}

/// For calls that only set a value.
template <class Status, class Value>
Status set(const char* name, Value& place, Value value, Status failure) {
  if (fails(name)) return failure;
  place = value;
  return Status();
}

}  // namespace

}  // namespace emulator

using namespace emulator;

// NOLINTBEGIN(readability-inconsistent-declaration-parameter-name, bugprone-macro-parentheses,
// readability-named-parameter)
// clang-format off
cublasStatus_t cublasCreate(cublasHandle_t* handle) { return create(__func__, handle, CUBLAS_STATUS_ALLOC_FAILED); }
cublasStatus_t cublasDestroy(cublasHandle_t handle) { return destroy<cublasStatus_t>(handle); }
cublasStatus_t cublasSetStream(cublasHandle_t handle, cudaStream_t stream) { return set(__func__, handle->stream, stream, CUBLAS_STATUS_NOT_INITIALIZED); }
cusolverStatus_t cusolverDnCreate(cusolverDnHandle_t* handle) { return create(__func__, handle, CUSOLVER_STATUS_ALLOC_FAILED); }
cusolverStatus_t cusolverDnDestroy(cusolverDnHandle_t handle) { return destroy<cusolverStatus_t>(handle); }
cusolverStatus_t cusolverDnSetStream(cusolverDnHandle_t handle, cudaStream_t stream) { return set(__func__, handle->stream, stream, CUSOLVER_STATUS_NOT_INITIALIZED); }
cusolverStatus_t cusolverDnCreateGesvdjInfo(gesvdjInfo_t* info) { return create(__func__, info, CUSOLVER_STATUS_ALLOC_FAILED); }
cusolverStatus_t cusolverDnDestroyGesvdjInfo(gesvdjInfo_t info) { return destroy<cusolverStatus_t>(info); }
cusolverStatus_t cusolverDnXgesvdjSetMaxSweeps(gesvdjInfo_t info, int sweeps) { return set(__func__, info->sweeps, sweeps, CUSOLVER_STATUS_INVALID_VALUE); }
cusolverStatus_t cusolverDnXgesvdjSetSortEig(gesvdjInfo_t, int sorts) { return fails(__func__) || sorts != 1 ? CUSOLVER_STATUS_INVALID_VALUE : CUSOLVER_STATUS_SUCCESS; }
// clang-format on

#define STAND_INS(P, T)                                                                            \
  cublasStatus_t cublas##P##getrfBatched(cublasHandle_t handle, int n, T* const a[], int ld,       \
                                         int* pivots, int* info, int count) {                      \
    return getrf(handle, n, a, ld, pivots, info, count);                                           \
  }                                                                                                \
  cublasStatus_t cublas##P##getrsBatched(                                                          \
      cublasHandle_t handle, cublasOperation_t operation, int n, int columns, const T* const a[],  \
      int a_ld, const int* pivots, T* const b[], int b_ld, int* info, int count) {                 \
    return getrs(handle, operation, n, columns, a, a_ld, pivots, b, b_ld, info, count);            \
  }                                                                                                \
  cusolverStatus_t cusolverDn##P##gesvdj_bufferSize(                                               \
      cusolverDnHandle_t, cusolverEigMode_t, int, int m, int n, const T*, int, const T*, const T*, \
      int, const T*, int, int* size, gesvdjInfo_t) {                                               \
    return set("gesvdj_bufferSize", *size, workspace_for(m, n, 1),                                 \
               CUSOLVER_STATUS_INTERNAL_ERROR);                                                    \
  }                                                                                                \
  cusolverStatus_t cusolverDn##P##gesvdjBatched_bufferSize(                                        \
      cusolverDnHandle_t, cusolverEigMode_t, int m, int n, const T*, int, const T*, const T*, int, \
      const T*, int, int* size, gesvdjInfo_t, int count) {                                         \
    return set("gesvdjBatched_bufferSize", *size, workspace_for(m, n, count),                      \
               CUSOLVER_STATUS_INTERNAL_ERROR);                                                    \
  }                                                                                                \
  cusolverStatus_t cusolverDn##P##gesvdj(                                                          \
      cusolverDnHandle_t handle, cusolverEigMode_t job, int economy, int m, int n, T* a, int a_ld, \
      T* s, T* u, int u_ld, T* v, int v_ld, T* work, int size, int* info, gesvdjInfo_t settings) { \
    require(economy == 1, "a full U would be rows x rows");                                        \
    return gesvdj("gesvdj", handle, job, m, n, a, a_ld, s, u, u_ld, v, v_ld, work, size, info,     \
                  settings, 1);                                                                    \
  }                                                                                                \
  cusolverStatus_t cusolverDn##P##gesvdjBatched(                                                   \
      cusolverDnHandle_t handle, cusolverEigMode_t job, int m, int n, T* a, int a_ld, T* s, T* u,  \
      int u_ld, T* v, int v_ld, T* work, int size, int* info, gesvdjInfo_t settings, int count) {  \
    require(m == n && n <= 32, "a batched SVD is at most 32 x 32, and gives a full U");            \
    return gesvdj("gesvdjBatched", handle, job, m, n, a, a_ld, s, u, u_ld, v, v_ld, work, size,    \
                  info, settings, count);                                                          \
  }

STAND_INS(S, float)
STAND_INS(D, double)
// NOLINTEND(readability-inconsistent-declaration-parameter-name, bugprone-macro-parentheses,
// readability-named-parameter)

// The routines of cuBLAS and cuSOLVER by precision, their statuses, and their handles.
#pragma once

#include <cublas_v2.h>
#include <cusolverDn.h>

#include <memory>
#include <stdexcept>
#include <string>

#include "backends/cuda/device.hpp"

namespace snipe::cuda {

template <class T>
struct Routines;

template <>
struct Routines<float> {
  static constexpr auto getrf = cublasSgetrfBatched;
  static constexpr auto getrs = cublasSgetrsBatched;
  static constexpr auto gesvdj_size = cusolverDnSgesvdj_bufferSize;
  static constexpr auto gesvdj = cusolverDnSgesvdj;
  static constexpr auto gesvdj_batched_size = cusolverDnSgesvdjBatched_bufferSize;
  static constexpr auto gesvdj_batched = cusolverDnSgesvdjBatched;
};

template <>
struct Routines<double> {
  static constexpr auto getrf = cublasDgetrfBatched;
  static constexpr auto getrs = cublasDgetrsBatched;
  static constexpr auto gesvdj_size = cusolverDnDgesvdj_bufferSize;
  static constexpr auto gesvdj = cusolverDnDgesvdj;
  static constexpr auto gesvdj_batched_size = cusolverDnDgesvdjBatched_bufferSize;
  static constexpr auto gesvdj_batched = cusolverDnDgesvdjBatched;
};

inline void check_status(int status, bool out_of_memory, const char* call) {
  if (status == 0) return;
  if (out_of_memory) throw std::length_error(std::string(call) + " failed: out of memory");
  throw std::runtime_error(std::string(call) + " failed with status " + std::to_string(status));
}

inline void check(cublasStatus_t status, const char* call) {
  check_status(status, status == CUBLAS_STATUS_ALLOC_FAILED, call);
}

inline void check(cusolverStatus_t status, const char* call) {
  check_status(status, status == CUSOLVER_STATUS_ALLOC_FAILED, call);
}

/// For the `info` on the host, which tells only of wrong arguments.
inline void check_arguments(int info, const char* call) {
  if (info != 0)
    throw std::runtime_error(std::string(call) + " refused argument " + std::to_string(-info));
}

template <class Status, class Object>
std::shared_ptr<Object> own(int device, Status (*create)(Object**), Status (*destroy)(Object*),
                            const char* call) {
  Object* object = nullptr;
  check(create(&object), call);
  return owned(device, object, destroy);
}

}  // namespace snipe::cuda

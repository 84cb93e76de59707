// Tells whether the AVX2 core can run. It is a module of its own, built without AVX2.

#include <Python.h>

#ifdef _MSC_VER
#include <intrin.h>
#endif

namespace {

bool cpu_has_avx2_and_fma() {
#ifdef _MSC_VER
  int features[4];
  int extended[4];
  __cpuid(features, 1);
  __cpuidex(extended, 7, 0);
  constexpr int kFmaOsxsaveAvx = (1 << 12) | (1 << 27) | (1 << 28);
  // The last test is whether the operating system saves the wide registers.
  return (features[2] & kFmaOsxsaveAvx) == kFmaOsxsaveAvx && (extended[1] & (1 << 5)) != 0 &&
         (_xgetbv(0) & 6) == 6;
#else
  return __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma");
#endif
}

PyObject* has_avx2_and_fma(PyObject* /*module*/, PyObject* /*arguments*/) {
  return PyBool_FromLong(cpu_has_avx2_and_fma() ? 1 : 0);
}

PyMethodDef methods[] = {{"has_avx2_and_fma", has_avx2_and_fma, METH_NOARGS, nullptr},
                         {nullptr, nullptr, 0, nullptr}};
PyModuleDef definition = {
    PyModuleDef_HEAD_INIT, "cpu", nullptr, 0, methods, nullptr, nullptr, nullptr, nullptr};

}  // namespace

PyMODINIT_FUNC PyInit_cpu() { return PyModuleDef_Init(&definition); }

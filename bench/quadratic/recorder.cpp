// Records the quadratic programs that a run produces. The linker's --wrap puts these two functions
// in front of the real ones, so the core itself needs no hook.

#include <chrono>
#include <cstdlib>
#include <fstream>
#include <numeric>

#include "programs/quadratic_program.hpp"

using paretrust::Indices;
using paretrust::Matrix;
using paretrust::QuadraticProgram;
using paretrust::QuadraticSolution;

QuadraticSolution real_solve(const QuadraticProgram&, const QuadraticSolution&) asm("__real_" SOLVE);
QuadraticSolution real_interior(const QuadraticProgram&, const Indices&) asm("__real_" INTERIOR);
QuadraticSolution solve(const QuadraticProgram&, const QuadraticSolution&) asm("__wrap_" SOLVE);
QuadraticSolution interior(const QuadraticProgram&, const Indices&) asm("__wrap_" INTERIOR);

namespace {

/// Every so manyth program is kept. A prime does not fall in step with the solvers' loops.
constexpr int kStride = 7;
thread_local bool needed_interior = false;

template <typename Work>
double seconds_of(Work work) {
  const auto start = std::chrono::steady_clock::now();
  work();
  return std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count();
}

/// Its shape, and then its entries by columns.
void write(std::ofstream& file, const Matrix& matrix) {
  const double shape[] = {static_cast<double>(matrix.rows()), static_cast<double>(matrix.cols())};
  file.write(reinterpret_cast<const char*>(shape), sizeof shape);
  file.write(reinterpret_cast<const char*>(matrix.data()), matrix.size() * sizeof(double));
}

}  // namespace

QuadraticSolution interior(const QuadraticProgram& program, const Indices& rows) {
  needed_interior = true;
  return real_interior(program, rows);
}

QuadraticSolution solve(const QuadraticProgram& program, const QuadraticSolution& guess) {
  thread_local int calls = 0;
  if (++calls % kStride != 0) return real_solve(program, guess);
  QuadraticSolution both, alone;
  Indices all(program.rows.rows());
  std::iota(all.begin(), all.end(), 0);
  needed_interior = false;
  const double time_of_both = seconds_of([&] { both = real_solve(program, guess); });
  const double time_alone = seconds_of([&] { alone = real_interior(program, all); });
  Matrix hessian = program.hessian.dense();
  if (program.dense.size() > 0) hessian += program.dense;

  // The order is that of the fields of `Program` in solvers.py.
  std::ofstream file(std::getenv("QUADRATIC_PROGRAMS"), std::ios::binary | std::ios::app);
  for (const Matrix& matrix : std::initializer_list<Matrix>{
           hessian, program.rows, program.shares, program.limits, program.lower, program.upper,
           guess.sides.matrix(), guess.multipliers, both.step, alone.step,
           Eigen::Vector4d(program.penalty, time_of_both, time_alone, needed_interior)}) {
    write(file, matrix);
  }
  return both;
}

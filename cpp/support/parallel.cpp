#include "support/parallel.hpp"

#include <algorithm>
#include <atomic>
#include <cstdlib>
#include <future>
#include <system_error>
#include <thread>

namespace paretrust {
namespace {

/// About half a millisecond of work, ten times the cost of starting a thread.
constexpr double kFlopsWorthAThread = 1e7;

bool second_thread_allowed() {
  const char* setting = std::getenv("OMP_NUM_THREADS");
  if (setting != nullptr && std::strtol(setting, nullptr, 10) == 1) return false;
  return std::thread::hardware_concurrency() > 1;
}

}  // namespace

void for_blocks(Index total, Index block, double flops,
                const std::function<void(Index, Index)>& work) {
  std::atomic<Index> next{0};
  const auto drain = [&] {
    for (Index first = next.fetch_add(block); first < total; first = next.fetch_add(block)) {
      work(first, std::min(block, total - first));
    }
  };
  std::future<void> helper;
  if (flops >= kFlopsWorthAThread && total > block && second_thread_allowed()) {
    try {
      helper = std::async(std::launch::async, drain);
    } catch (const std::system_error&) {
      helper = {};  // The system has no thread to spare, so this one does it all.
    }
  }
  drain();
  if (helper.valid()) helper.get();
}

}  // namespace paretrust

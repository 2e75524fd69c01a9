#include "resources/leaks.hpp"

#include <fcntl.h>
#include <fmt/core.h>

#include "arch/signals.hpp"
#include "base/own_stack.hpp"
#include "libc/streams.hpp"
#include "resources/reachability.hpp"
#include "resources/scopes.hpp"
#include "threads/registry.hpp"
#include "threads/section.hpp"

namespace viewsan::rt {
namespace {

// A raw system call may have released it behind the ledger's back.
bool still_exists(const Resource& resource) {
  if (resource.type == ResourceType::descriptor) {
    return kernel(SYS_fcntl, resource.handle, F_GETFD) >= 0;
  }
  return resource.type != ResourceType::mapping ||
         !mapped_prefix({resource.handle, resource.handle + 1}).empty();
}

class Audit {
 public:
  Audit(Thread& thread, const LeakQuestion& question) : thread_(thread), question_(question) {
    if (question.scope != kNoScope) family_.emplace(question.scope);
    std::erase_if(resources_, std::not_fn(still_exists));
    for (const Resource& resource : resources_) {
      if (resource.type == ResourceType::stream) streams_[resource.handle] = &resource;
    }
  }

  std::vector<Leak> judge(const Roots& roots, Stride stride) {
    leaks_.clear();
    Reachability reachability(roots, resources_, stride);
    judge_heap(reachability);
    for (const Resource& resource : resources_) judge_entry(resource, reachability);
    depends_on_roots_ = std::ranges::any_of(leaks_, [](const auto& entry) {
      return !entry.second.reachable && entry.second.sample.type != ResourceType::lock;
    });
    for (const ThreadHandle& handle : open_handles()) judge_thread(handle);
    if (family_) judge_own_locks();
    std::vector<Leak> found;
    found.reserve(leaks_.size());
    for (auto& [key, leak] : leaks_) found.push_back(std::move(leak));
    std::ranges::sort(found, std::greater(), &Leak::bytes);
    return found;
  }

  bool depends_on_roots() const { return depends_on_roots_; }

 private:
  bool is_leak(const Acquisition& acquisition, bool reachable) const {
    if (!acquisition.is_owed() || (family_ && !family_->contains(acquisition.scope))) return false;
    return !reachable || (question_.strict && !acquisition.by_initialiser);
  }

  Leak& add(const Resource& resource, bool reachable) {
    Leak& leak = leaks_[{resource.acquisition.stack, resource.kind, reachable}];
    leak.reachable = reachable;
    leak.add(resource);
    return leak;
  }

  Resource resource_in(Chunk chunk) const {
    if (const auto stream = streams_.find(chunk.begin); stream != streams_.end()) {
      return *stream->second;
    }
    return {ResourceType::heap, chunk.begin, chunk.block->acquisition,
            "heap block",       "",          chunk.size()};
  }

  // A stream's buffers go with the stream.
  bool is_stream_buffer(Chunk chunk) const {
    return std::ranges::any_of(streams_, [&](const auto& entry) {
      return entry.second->kind == "stream" &&
             libc::buffer_of(pointer_to<FILE>(entry.first)) == chunk.begin &&
             role_at(innermost_address(chunk.block->acquisition.stack)) == ModuleRole::c_library;
    });
  }

  void judge_heap(Reachability& reachability) {
    reachability.find_lost_roots();
    spans.for_each_live_chunk([&](Chunk chunk) {
      const Reach reach = Reachability::reach_of(chunk);
      if (reach != Reach::reached && reach != Reach::lost_root) return;
      if (!is_leak(chunk.block->acquisition, reach == Reach::reached)) return;
      if (reach == Reach::reached && is_stream_buffer(chunk)) return;
      Leak& leak = add(resource_in(chunk), reach == Reach::reached);
      if (reach == Reach::reached) return;
      reachability.for_each_hanging(chunk, [&](Chunk part) {
        if (leak.sample.type == ResourceType::stream) return;
        leak.hanging[part.block->acquisition.stack].add(resource_in(part));
      });
    });
    if (!family_) return;
    // These hang off a root that was acquired outside the scope.
    spans.for_each_live_chunk([&](Chunk chunk) {
      if (Reachability::reach_of(chunk) == Reach::hanging &&
          is_leak(chunk.block->acquisition, false)) {
        add(resource_in(chunk), false);
      }
    });
  }

  // One of the user's resources is reachable when its handle points into a reachable heap block.
  static bool is_reachable(const Resource& resource, const Reachability& reachability) {
    if (resource.type == ResourceType::lock) return false;
    if (resource.type != ResourceType::user) return reachability.reaches(resource);
    const Chunk chunk = spans.chunk_at(resource.handle);
    return resource.acquisition.by_initialiser ||
           (chunk && chunk.block->state == BlockState::live &&
            Reachability::reach_of(chunk) == Reach::reached);
  }

  void judge_entry(const Resource& resource, const Reachability& reachability) {
    if (resource.type == ResourceType::stream) return;  // It is judged as its heap block.
    const bool reachable = is_reachable(resource, reachability);
    if (is_leak(resource.acquisition, reachable)) add(resource, reachable);
  }

  void judge_thread(const ThreadHandle& handle) {
    const bool lost = handle.finished && handle.finished_before_exit && !question_.midway;
    if (handle.detached || handle.id == thread_.id || !is_leak(handle.creation, !lost)) return;
    add({ResourceType::thread, handle.id, handle.creation, "thread", fmt::format("T{}", handle.id)},
        !lost);
  }

  void judge_own_locks() {
    for (const HeldLock& lock : thread_.held) {
      if (!is_leak(lock.acquisition, false)) continue;
      add({ResourceType::lock, lock.address, lock.acquisition, "lock"}, true);
    }
  }

  Thread& thread_;
  const LeakQuestion& question_;
  std::optional<ScopeFamily> family_;
  std::vector<Resource> resources_ = ledger().entries();
  std::unordered_map<Address, const Resource*> streams_;
  std::map<std::tuple<StackId, std::string, bool>, Leak> leaks_;
  bool depends_on_roots_ = false;
};

template <class Change>
void amend(Address handle, Change change) {
  if (const auto block = ledger().around(ResourceType::pool_block, handle)) {
    return ledger().amend(block->handle, change);
  }
  const auto mapping = ledger().around(ResourceType::mapping, handle);
  ledger().amend(mapping ? mapping->handle : handle, change);
  if (const Chunk chunk = spans.chunk_at(handle)) change(chunk.block->acquisition);
  if (const auto thread = find_handle(handle)) change(thread->creation);
}

// Each step is dearer than the last, and is taken only while something seems lost.
std::vector<Leak> audit_all(Thread& thread, const LeakQuestion& question) {
  const WorldStop stop(thread);
  index_system_modules();
  const std::vector<Module> modules = loaded_modules();
  Roots roots;
  roots.add_modules(modules);
  roots.add_registered();
  roots.add_kernel_held(question.stack_pointer);
  for (const ThreadHandle& handle : open_handles()) {
    if (handle.value != 0) roots.values.push_back(handle.value);
  }
  std::vector<Thread*> others;
  for (Thread* each : live_threads()) {
    if (each->thread_pointer == thread_pointer()) {
      roots.add_thread(*each, question.stack_pointer, modules);
    } else if (question.stacks == LeakQuestion::Stacks::whole) {
      roots.add_thread(*each, 0, modules);
    } else if (!each->is_fiber) {
      roots.add_thread(*each, each->machine_stack.end - 1, modules);
      others.push_back(each);
    }
  }

  Audit audit(thread, question);
  std::vector<Leak> leaks = audit.judge(roots, Stride::aligned_words);
  if (!audit.depends_on_roots()) return leaks;
  const Suspension suspension(others);
  for (Size i = 0; i < others.size(); ++i) {
    const ucontext_t* context = suspension.context_of(i);
    roots.add_thread(*others[i], context == nullptr ? 0 : arch::stack_pointer(*context), modules);
    if (context != nullptr) roots.add_registers(*context);
  }
  if (!others.empty()) leaks = audit.judge(roots, Stride::aligned_words);
  return audit.depends_on_roots() ? audit.judge(roots, Stride::all_bytes) : leaks;
}

}  // namespace

void exempt(Address handle) {
  amend(handle, [](Acquisition& acquisition) { acquisition.exempt = true; });
}

void hand_out(Address handle) {
  amend(handle, [](Acquisition& acquisition) {
    if (acquisition.scope != kNoScope) acquisition.scope = parent_of(acquisition.scope);
  });
}

std::vector<Leak> find_leaks(Thread& thread, const LeakQuestion& question) {
  return on_own_stack([&] { return audit_all(thread, question); });
}

void write_off_scope(Thread& thread, ScopeId scope) {
  const ScopeFamily family(scope);
  const auto write_off = [&](Acquisition& acquisition) {
    if (family.contains(acquisition.scope)) acquisition.exempt = true;
  };
  const WorldStop stop(thread);
  spans.for_each_live_chunk([&](Chunk chunk) { write_off(chunk.block->acquisition); });
  for (const Resource& resource : ledger().entries()) ledger().amend(resource.handle, write_off);
  for (HeldLock& lock : thread.held) write_off(lock.acquisition);
  for (const ThreadHandle& each : open_handles()) {
    if (const auto handle = find_handle(each.native)) write_off(handle->creation);
  }
}

}  // namespace viewsan::rt

#include "checks/streams.hpp"

#include "checks/descriptors.hpp"
#include "resources/ledger.hpp"
#include "threads/section.hpp"

namespace viewsan::rt {

void stream_opened(const void* stream, StreamType type, int descriptor, bool is_new,
                   const char* name, Caller caller) {
  if (is_new) descriptor_opened(descriptor, DescriptorType::unknown, name, caller);
  observe([&](Thread& thread) {
    ledger().strike(ResourceType::descriptor, descriptor);
    ledger().enter({ResourceType::stream, address_of(stream), thread.acquisition(caller.origin()),
                    type == StreamType::file ? "stream" : "directory stream",
                    name == nullptr ? "" : name});
  });
}

void stream_closing(const void* stream, int descriptor, Caller caller) {
  close_called(descriptor, caller);
  observe([&](Thread&) { ledger().strike(ResourceType::stream, address_of(stream)); });
}

void all_files_closed() {
  observe([](Thread&) {
    for (const Resource& each : ledger().entries()) {
      if (each.type == ResourceType::stream && each.kind == "stream")
        ledger().strike(each.type, each.handle);
    }
  });
}

}  // namespace viewsan::rt

// What a socket orders. Sockets within the process find each other by their addresses. What comes
// from a sender that is not found may have been relayed by another process.
#pragma once

#include "checks/descriptor_sync.hpp"

namespace viewsan::rt {

enum class SocketRole : u8 { accepted, other };

std::shared_ptr<DescriptorSync> socket_sync(int descriptor, SocketRole role);

}  // namespace viewsan::rt

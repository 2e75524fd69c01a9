// Calls from checked code into unchecked libraries of which nothing is known. They order nothing.
// The traces keep them, so that a race report can say that such a library may have ordered it.
#pragma once

#include "base/link_maps.hpp"
#include "checks/recollection.hpp"

namespace viewsan::rt::libraries {

void note_visits_to(const std::vector<LinkMap>& libraries);

// `past` is that of `thread`, which makes the later access.
std::optional<Hint> suggest_declaration(const Finding& race, const Thread& thread, const Past& past,
                                        const Recollection& earlier);

}  // namespace viewsan::rt::libraries

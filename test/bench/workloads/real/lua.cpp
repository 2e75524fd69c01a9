// usage: lua ROUNDS
//
// Four threads each run a Lua state that builds trees, counts words, sorts and sieves.
#include "../workers.h"
#include "lua.hpp"

const char* const script = R"(
local rounds, seed = ...
math.randomseed(seed)

local function tree(depth)
  return depth == 0 and {} or {tree(depth - 1), tree(depth - 1)}
end

local function size(node)
  return node[1] and 1 + size(node[1]) + size(node[2]) or 1
end

local function commonest_word()
  local words, counts, distinct = {}, {}, {}
  for i = 1, 2000 do words[i] = string.format("w%x", math.random(700)) end
  for word in table.concat(words, " "):gmatch("%w+") do
    if not counts[word] then distinct[#distinct + 1] = word end
    counts[word] = (counts[word] or 0) + 1
  end
  table.sort(distinct, function(a, b) return counts[a] > counts[b] end)
  return counts[distinct[1]]
end

local function primes(limit)
  local composite, count = {}, 0
  for n = 1, limit do composite[n] = false end
  for n = 2, limit do
    if not composite[n] then
      count = count + 1
      for multiple = n * n, limit, n do composite[multiple] = true end
    end
  end
  return count
end

local sum = 0
for _ = 1, rounds do sum = sum + size(tree(11)) + commonest_word() + primes(20000) end
return sum
)";

int main(int, char** argv) {
  return print_sum_of_workers(4, [&](int thread) {
    lua_State* state = luaL_newstate();
    luaL_openlibs(state);
    const int loaded = luaL_loadstring(state, script);
    lua_pushinteger(state, std::atoi(argv[1]));
    lua_pushinteger(state, thread);
    if (loaded != LUA_OK || lua_pcall(state, 2, 1, 0) != LUA_OK) std::abort();
    const lua_Integer sum = lua_tointeger(state, -1);
    lua_close(state);
    return sum;
  });
}

#include "provoke/prediction.hpp"

#include "provoke/clock.hpp"
#include "provoke/keys.hpp"
#include "shadow/history.hpp"
#include "shadow/sites.hpp"

namespace viewsan::rt::provoke {
namespace {

constexpr u8 kDeadlockScore = 8;
constexpr Size kMostEarliers = 24;

// A read takes the place of one that it has seen, and a write that follows would find only that.
// Under a summary both stay.
void keep_reads(const Thread& thread, const Actor& actor, LockedHistory& history) {
  for_each_bit(history.granules(), [&](unsigned granule) {
    const Cells cells = history.cells(granule);
    if (cells.read.is_escape() || cells.real_read().recorded() == 0) return;
    const Time time = thread.views.timeline().time_of(cells.read);
    if (thread.views.is_own(cells.read) ? !thread.held.empty() && time != thread.views.now()
                                        : !actor.is_always_after(time)) {
      history.summarise(granule);
    }
  });
}

bool is_listed(const Earliers& list, const Record& record) {
  return std::ranges::any_of(list, [&](const Earlier& each) {
    return each.record.site == record.site && each.record.time.slot() == record.time.slot();
  });
}

// The thread's own records matter only to a write under a lock, which may hide them.
void gather_in_piece(const Thread& thread, const Actor& actor, AccessKind kind, Range piece,
                     Earliers& found) {
  using Form = ShadowBlock::Form;
  const auto has_history = [&] {
    const Form form = ShadowBlock::at(piece.begin).form;
    return form == Form::uniform || form == Form::expanded;
  };
  const auto matters = [&](Time time) {
    return actor.is_own(time) ? writes(kind) && !thread.held.empty()
                              : !actor.is_always_after(time) && thread.views.has_seen(time);
  };
  if (!Region::at(piece.begin).state(piece.begin).has_blocks || !has_history()) return;
  LockedBlock block(piece.begin);
  if (!has_history()) return;
  for_each_patch(piece, [&](Patch patch) {
    LockedHistory history(block, block.form() == Form::uniform ? kAllGranules : patch.granules,
                          thread.views.timeline());
    history.for_each_record({kind}, [&](Record record, Granules granules) {
      const Patch common{granules & patch.granules, static_cast<Bytes>(record.bytes & patch.bytes)};
      if (common.bytes == 0 || !conflict(kind, record.kind) || !matters(record.time) ||
          found.size() == kMostEarliers) {
        return false;
      }
      const Address byte = block.base() + common.first_offset();
      record.site = sites.at_byte(record.site, byte);
      if (record.site != kNoSite && record.site < kCellSiteCount && !is_listed(found, record)) {
        found.push_back({record, byte, {}});
      }
      return false;
    });
    if (kind == AccessKind::read && block.form() == Form::expanded) {
      keep_reads(thread, actor, history);
    }
  });
}

// Of a long range, only some blocks that are spread over it.
Earliers gather(Sampler& sampler, const Thread& thread, const Actor& actor, const Look& look) {
  const Size most_blocks = look.hazard == Hazard::free ? 16 : 4;
  const Size stride = round_up((look.range.size() / most_blocks) + 1, kBlockSize);
  Earliers found;
  for (Address next = look.range.begin; next < look.range.end;
       next = round_down(next, kBlockSize) + stride) {
    gather_in_piece(thread, actor, look.kind, first_piece({next, look.range.end}), found);
  }
  found.erase_if([&](Earlier& each) {
    std::optional<Context> context = Actor::context_at(each.record.time);
    if (!context) context = sampler.last_context(each.record.site);
    if (context) each.context = *context;
    return !context;
  });
  return found;
}

// A hand-over passes a heap block one way, from one piece of code to another, and the receiver has
// first read where it is. The less a pair looks like that, the likelier it is.
u8 score_of(const Pair& pair, const Record& record, const Look& look, const Actor& actor,
            const Context& context) {
  const bool both_write = look.hazard == Hazard::race && writes(record.kind) && writes(look.kind);
  return (actor.is_after_by_chance(record.time) ? 2 : 0) + (pair.object.is_global() ? 2 : 0) +
         (both_write || record.site == look.site ? 1 : 0) +
         (pair.is_locked || context.is_locked() ? 1 : 0) + (pair.is_atomic ? 0 : 1);
}

void enter(Board& board, Pair pair, u32 gap_ms, Address first, Address second) {
  pair.first = spot_of(first);
  pair.second = spot_of(second);
  pair.program = program_key();
  if (pair.first.module == 0 || pair.second.module == 0) return;
  bool is_new = false;
  Entry* entry = board.enter(pair, gap_ms, &is_new);
  if (entry != nullptr && gap_ms < entry->gap_ms) entry->gap_ms = gap_ms;
  if (!is_new) return;
  name_modules(board, first);
  name_modules(board, second);
}

}  // namespace

void Predictor::pair_up(const Earlier& earlier, const Look& look, const Actor& actor,
                        const Context& context) {
  const auto& [record, byte, then] = earlier;
  Pair pair{.hazard = look.hazard,
            .object = object_at(byte),
            .takings = {key_of(then.taking)},
            .is_by_main = then.is_by_main,
            .is_locked = then.is_locked(),
            .is_atomic = is_atomic(record.kind)};
  if (!then.excludes(context)) pair.score = score_of(pair, record, look, actor, context);
  enter(board_, pair, Clock::since(then.moment), sites.code_address(record.site),
        sites.code_address(look.site));
  // The better place for a pause is the rare site. That takes the pair the other way round.
  if (sampler_.is_rare(look.site)) sampler_.renew(record.site);
}

void Predictor::look_at(Thread& thread, const Look& look) {
  Actor& actor = Actor::of(thread);
  const Context& context = actor.context(thread);
  Earliers earliers = gather(sampler_, thread, actor, look);
  const bool is_word = within_granule(look.range.begin, look.range.size()) && !look.range.empty();
  if (is_word) replaced_.recall(look.range.begin, earliers);
  Earliers kept;
  for (const Earlier& each : earliers) {
    const Record& record = each.record;
    bool is_kept = true;
    if (!conflict(look.kind, record.kind) ||
        (is_word && (record.bytes & bytes_of(look.range.begin, look.range.size())) == 0)) {
      // It is for a later access.
    } else if (actor.is_own(record.time)) {
      is_kept = context.is_safer_than(each.context);
    } else if (look.hazard == Hazard::race && each.context.excludes(context)) {
      if (writes(record.kind)) actor.note_flow(record.time);
    } else if (!actor.is_always_after(record.time)) {
      pair_up(each, look, actor, context);
      is_kept = false;
    }
    if (is_kept && !is_listed(kept, record)) kept.push_back(each);
  }
  if (is_word && look.kind == AccessKind::write) replaced_.keep(thread, look.range.begin, kept);
  sampler_.remember(look.site, context);
}

void Predictor::found_cycle(std::span<const StackId> edges) {
  std::vector<Key> keys;
  u32 gap_ms = 0;
  for (const StackId edge : edges) {
    if (std::ranges::count(keys, key_of(edge)) == 0) keys.push_back(key_of(edge));
    const u32 nested_at = note_of(edge).nested_at;
    if (nested_at != 0) gap_ms = std::max(gap_ms, Clock::since(nested_at));
  }
  Pair pair{.hazard = Hazard::deadlock, .score = kDeadlockScore};
  if (keys.size() > pair.takings.size()) return;
  std::ranges::sort(keys);
  std::ranges::copy(keys, pair.takings.begin());
  const auto [least, most] = std::ranges::minmax(edges, {}, key_of);
  enter(board_, pair, gap_ms, innermost_address(least), innermost_address(most));
}

}  // namespace viewsan::rt::provoke

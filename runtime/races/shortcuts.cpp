#include "races/shortcuts.hpp"

namespace viewsan::rt {

template <AccessKind Kind>
[[gnu::flatten]] bool access_pieces(Thread& thread, Range range, Origin origin) {
  for (Range piece{range.begin, 0};; piece.begin = piece.end) {
    piece.end = std::min(range.end, round_up(piece.begin + 1, kLineSize));
    Attempted attempted = Attempted::entered;
    if (!writes(Kind) && Sheet::open_at(piece.begin, granules_of(piece)) != nullptr) {
      if (!Sheet::holds(piece)) {
        attempted = access_quickly<Kind, read_on_sheet>(thread, piece.begin, piece.size(), origin);
      }
    } else if (piece == range || !all_are_repeats(piece, Kind)) {
      attempted =
          access_quickly<Kind, access_piece<Kind>>(thread, piece.begin, piece.size(), origin);
    }
    if (attempted != Attempted::entered) return false;
    if (piece.end == range.end) return true;
  }
}

template bool access_pieces<AccessKind::read>(Thread&, Range, Origin);
template bool access_pieces<AccessKind::write>(Thread&, Range, Origin);

}  // namespace viewsan::rt

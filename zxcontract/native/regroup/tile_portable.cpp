#define ZX_LANE_BITS 0
#include "regroup/tile_code.hpp"

const zx::regroup::TileCode zx::regroup::kPortableTiles = kTiles;

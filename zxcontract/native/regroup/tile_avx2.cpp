#define ZX_LANE_BITS 1
#include "regroup/tile_code.hpp"

const zx::regroup::TileCode zx::regroup::kAvx2Tiles = kTiles;

#define ZX_LANE_BITS 2
#include "regroup/tile_code.hpp"

const zx::regroup::TileCode zx::regroup::kAvx512Tiles = kTiles;

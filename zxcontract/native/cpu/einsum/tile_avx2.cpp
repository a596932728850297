#define ZX_VECTOR_BYTES 32
#include "cpu/einsum/tile_code.hpp"

const zx::regroup::TileCodes zx::regroup::kAvx2Tiles = kTiles;

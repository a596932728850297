#define ZX_VECTOR_BYTES 64
#include "cpu/einsum/tile_code.hpp"

const zx::regroup::TileCodes zx::regroup::kAvx512Tiles = kTiles;

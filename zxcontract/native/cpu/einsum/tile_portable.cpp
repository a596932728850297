#define ZX_VECTOR_BYTES 16
#include "cpu/einsum/tile_code.hpp"

const zx::regroup::TileCodes zx::regroup::kPortableTiles = kTiles;

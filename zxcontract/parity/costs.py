"""What the merges of a tree cost, in nanoseconds on one thread of the reference machine."""

from __future__ import annotations

from zxcontract.native import _core

ANY_WIDTH = 1 << 30

# Fitted to the kernels, on trees of widths 12 to 24 from eleven families of circuits; `costs.hpp` defines them.
_FIXED = {"per_merge": 60.0, "per_product": 1000.0}
_SINGLE = {"step": 0.1, "gather": 0.65, "rotate": 0.03, "write": 0.5, "multiply": 0.05}
# Between tables of 256 KiB and of 32 MiB, moving an entry grows this much dearer. Arithmetic does not.
_LAST_CACHED_RANK, _FIRST_UNCACHED_RANK, _UNCACHED_FACTOR = 15, 22, 2.1
_USUAL_SUMMED_BITS = 4


def _prices(precision: str, uncached_factor: float) -> _core.Prices:
    """An entry in double precision counts as two in single."""
    extra_bit = int(precision == "double")
    growth = 2 * uncached_factor ** (1 / (_FIRST_UNCACHED_RANK - _LAST_CACHED_RANK))
    spill = _core.Spill(_LAST_CACHED_RANK - extra_bit, _FIRST_UNCACHED_RANK - extra_bit, growth, 2.0)
    return _core.Prices(**_FIXED, **{name: price * 2**extra_bit for name, price in _SINGLE.items()}, spill=spill)


PRICES = {precision: _prices(precision, _UNCACHED_FACTOR) for precision in ("double", "single")}
CACHED_PRICES = {precision: _prices(precision, 1.0) for precision in PRICES}


def gate_prices(precision: str) -> tuple[tuple[float, float, float, float], int]:
    """The prices for a plain network, where every merge is a product, and the last rank that counts as cached."""
    extra_bit, scale = (1, 2.0) if precision == "double" else (0, 1.0)
    entry = scale * (_SINGLE["write"] + _SINGLE["gather"] + _USUAL_SUMMED_BITS * _SINGLE["rotate"])
    prices = _FIXED["per_product"], scale * _SINGLE["multiply"], entry, _UNCACHED_FACTOR * entry
    return prices, (_LAST_CACHED_RANK + _FIRST_UNCACHED_RANK) // 2 - extra_bit


# For each entry of the widest table, to get the memory of an evaluation from the system.
TOUCH_WORK = {"double": 36.0, "single": 18.0}
_EVALUATION_WORK, _READOUT_WORK = 300, 8.0


def readout_work(open_count: int) -> float:
    """What each slice of each row pays to start, and to add its table to the answer."""
    return _EVALUATION_WORK + _READOUT_WORK * 2.0**open_count


def merge_costs(
    network: _core.ParityNetwork,
    prices: _core.Prices,
    spare_entries: int,
    width: int = ANY_WIDTH,
    excess: float = 1.0,
    room: _core.ProductRoom | None = None,
) -> _core.MergeCosts:
    """For the mean slice of those that share the tables that fit in `spare_entries`.

    Each bit of a table past `width` is charged `excess` times over.
    """
    # Several tables are kept at once, so each is counted on only if it takes at most half of the room.
    sharing = _core.Sharing(network, spare_entries.bit_length() - 2) if spare_entries else None
    return _core.MergeCosts(prices, width, excess, sharing, room)

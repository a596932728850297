"""A second device: each instruction of a program as it is defined, in NumPy, with no layout of its own."""

import numpy as np

NO_SLOT = -1


def applied(pauli, table):
    x, z, quarters = pauli
    sources = np.arange(len(table)) ^ x
    return 1j**quarters * np.where(np.bitwise_count(sources & z) & 1, -1, 1) * table[sources]


def powers(generators, table):
    """Row s is the table after the product of the generators that s picks."""
    rows = [table]
    for generator in reversed(generators):
        rows = [each for row in rows for each in (row, applied(generator, row))]
    return np.array(rows)


def spanned(directions):
    members = np.zeros(1, np.int64)
    for direction in directions:
        members = np.concatenate([members, members ^ direction])
    return members


def updated(table, kind, pauli, a, c):
    if kind == "grow":
        return np.concatenate([a * table, c * table])
    table = a * table + c * applied(pauli, table)
    if kind == "step":
        return table
    pivot, top = 1 << pauli[0].bit_length() - 1, len(table) // 2
    kept = np.arange(top)
    return table[np.where(kept & pivot, kept ^ pivot ^ top, kept)]


def gathered(tables, table, origin, own, batch, summed):
    return powers(summed, tables[table])[:, origin ^ spanned(batch)[:, None] ^ spanned(own)]


def evaluate(program, values, number, device):
    """One slice, as a table over the open parameters."""
    leaves, factors, exponent = program.inputs(values, number, device)
    slots = {NO_SLOT: np.array([1, 0]), **dict(enumerate(leaves.reshape(-1, 2)))}
    tables, sources = {}, program.sources()
    for stage in reversed(program.stages()):
        for instruction in stage:
            match instruction:
                case "start", table:
                    tables[table] = np.ones(1, complex)
                case "update", table, operations:
                    for kind, tag, pauli in operations:
                        slot, rows = sources[tag]
                        tables[table] = updated(tables[table], kind, pauli, *np.dot(rows, slots[slot]))
                case "copy", table, to:
                    tables[to] = tables[table]
                case "multiply", left, right, out:
                    tables[out] = np.einsum("sju,sjv->jvu", gathered(tables, *left), gathered(tables, *right)).ravel()
                case "read", table, point, shifts, slot:
                    entries = powers(shifts, tables[table])[:, point]
                    if slot == NO_SLOT:
                        answer = entries
                    else:
                        slots[slot] = np.append(entries, 0)[:2]
    return answer * factors * np.prod([slots[slot].sum() for slot in program.scalar_slots]) * 2.0**exponent

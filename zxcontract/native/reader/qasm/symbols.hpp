// Every name in a program, interned, with what it stands for at present.
#pragma once

#include <deque>
#include <vector>

#include "reader/limits.hpp"

namespace zx::reader {

struct GateDefinition;
struct StandardGate;
struct Subroutine;
struct Variable;

// Keywords are not reserved, since OpenQASM 2 allows most of them as names.
enum class Keyword : std::uint8_t {
    None,
    Header,
    Include,
    Qreg,
    Creg,
    Qubit,
    Bit,
    Gate,
    Opaque,
    Barrier,
    Delay,
    Measure,
    Reset,
    Let,
    Const,
    For,
    In,
    If,
    Else,
    Box,
    Input,
    Output,
    Timing,
    Pragma,
    Ctrl,
    NegCtrl,
    Inv,
    Pow,
    Int,
    Uint,
    Float,
    Angle,
    Bool,
    Array,
    Def,
    While,
    Switch,
    Break,
    Continue,
    Return,
    End,
    Unsupported,
};

// Gates and variables do not hide each other: a register may be called x.
struct Symbol {
    std::string_view name;
    Keyword keyword = Keyword::None;
    const StandardGate* standard = nullptr;
    const StandardGate *braket = nullptr, *quantinuum = nullptr;
    GateDefinition* gate = nullptr;
    Subroutine* subroutine = nullptr;
    Variable* variable = nullptr;
};

class Symbols {
   public:
    static std::uint32_t hash_step(std::uint32_t hash, unsigned char byte) { return (hash ^ byte) * 0x9E3779B1u; }

    Symbol& intern(std::string_view name, std::uint32_t hash) {
        for (std::size_t at = hash >> shift_;; at = (at + 1) & (buckets_.size() - 1)) {
            const Bucket& bucket = buckets_[at];
            if (!bucket.symbol) return add(name, hash);
            if (bucket.hash == hash && same(bucket.symbol->name, name)) return *bucket.symbol;
        }
    }

   private:
    struct Bucket {
        std::uint32_t hash = 0;
        Symbol* symbol = nullptr;
    };

    // Names are a few bytes long, too short to repay a call of memcmp.
    static bool same(std::string_view left, std::string_view right) {
        if (left.size() != right.size()) return false;
        for (std::size_t index = 0; index < left.size(); ++index)
            if (left[index] != right[index]) return false;
        return true;
    }

    Symbol& add(std::string_view name, std::uint32_t hash);
    void place(Bucket bucket);

    std::deque<Symbol> symbols_;
    std::vector<Bucket> buckets_ = std::vector<Bucket>(256);
    int shift_ = 24;  // leaves as many bits of a hash as index a bucket
};

}  // namespace zx::reader

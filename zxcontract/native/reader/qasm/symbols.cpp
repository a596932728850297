#include "reader/qasm/symbols.hpp"

#include "reader/qasm/dialects.hpp"

namespace zx::reader {
namespace {

Keyword find_keyword(std::string_view name) {
    using enum Keyword;
    static constexpr std::pair<std::string_view, Keyword> kKeywords[] = {
        {"OPENQASM", Header},
        {"include", Include},
        {"qreg", Qreg},
        {"creg", Creg},
        {"qubit", Qubit},
        {"bit", Bit},
        {"gate", Gate},
        {"opaque", Opaque},
        {"barrier", Barrier},
        {"nop", Barrier},
        {"delay", Delay},
        {"measure", Measure},
        {"reset", Reset},
        {"let", Let},
        {"const", Const},
        {"for", For},
        {"in", In},
        {"if", If},
        {"else", Else},
        {"box", Box},
        {"input", Input},
        {"output", Output},
        {"stretch", Timing},
        {"duration", Timing},
        {"pragma", Pragma},
        {"ctrl", Ctrl},
        {"negctrl", NegCtrl},
        {"inv", Inv},
        {"pow", Pow},
        {"int", Int},
        {"uint", Uint},
        {"float", Float},
        {"angle", Angle},
        {"bool", Bool},
        {"def", Def},
        {"extern", Unsupported},
        {"while", While},
        {"switch", Switch},
        {"break", Break},
        {"continue", Continue},
        {"return", Return},
        {"end", End},
        {"array", Array},
        {"complex", Unsupported},
        {"cal", Unsupported},
        {"defcal", Unsupported},
        {"defcalgrammar", Unsupported},
    };
    for (const auto& [spelling, keyword] : kKeywords)
        if (spelling == name) return keyword;
    return None;
}

}  // namespace

Symbol& Symbols::add(std::string_view name, std::uint32_t hash) {
    if (symbols_.size() >= kMaxKeptItems) refuse_over(kMaxKeptItems, "names");
    if (2 * symbols_.size() >= buckets_.size()) {
        --shift_;
        for (const Bucket& bucket : std::exchange(buckets_, std::vector<Bucket>(2 * buckets_.size())))
            if (bucket.symbol) place(bucket);
    }
    symbols_.push_back(
        {name, find_keyword(name), find_standard_gate(name), find_braket_gate(name), find_quantinuum_gate(name)});
    place({hash, &symbols_.back()});
    return symbols_.back();
}

void Symbols::place(Bucket bucket) {
    std::size_t at = bucket.hash >> shift_;
    while (buckets_[at].symbol) at = (at + 1) & (buckets_.size() - 1);
    buckets_[at] = bucket;
}

}  // namespace zx::reader

// Splits UTF-8 OpenQASM into tokens, one at a time.
#pragma once

#include "reader/qasm/symbols.hpp"

namespace zx::reader {

// A mark of one character has that character's code as its kind, and one of two has pair(first, second).
// The updates <<=, >>= and **= have pair(pair(first, second), '=').
enum TokenKind : int { kEnd = 0, kName = 1, kInteger, kReal, kString, kPhysicalQubit };
constexpr int pair(int first, char second) { return first << 8 | second; }

inline bool is_digit(char byte) { return byte >= '0' && byte <= '9'; }
inline bool is_letter(unsigned char byte) {
    return ((byte | 32) >= 'a' && (byte | 32) <= 'z') || byte == '_' || byte >= 128;
}

struct Token {
    int kind = kEnd;
    int line = 1;
    std::string_view text;
    double number = 0;
    Symbol* symbol = nullptr;
};

class Lexer {
   public:
    // A zero byte must follow the text, which must outlive the symbols.
    Lexer(std::string_view text, Symbols& symbols) : at_(text.data()), end_(at_ + text.size()), symbols_(&symbols) {}

    Token token;
    int previous_line = 1;  // of the token before

    void advance();
    int next_kind() const {
        Lexer ahead = *this;
        ahead.advance();
        return ahead.token.kind;
    }
    // What follows the current token on its line.
    std::string_view rest_of_line() const;
    void skip_line() { at_ += rest_of_line().size(); }
    // Passes `q[0], r[1];` if exactly that form follows the current token. advance() then gives what comes next.
    bool accept_plain_operands(std::vector<std::pair<const Symbol*, int>>& operands);

    bool at(int kind) const { return token.kind == kind; }
    Keyword keyword() const { return at(kName) ? token.symbol->keyword : Keyword::None; }
    bool accept(int kind) {
        if (!at(kind)) return false;
        advance();
        return true;
    }
    void expect(char mark) {
        if (!accept(mark)) unexpected(quote({&mark, 1}));
    }
    Symbol& expect_name() {
        if (!at(kName)) unexpected("a name");
        Symbol& symbol = *token.symbol;
        advance();
        return symbol;
    }
    [[noreturn]] void unexpected(const std::string& wanted) const;

   private:
    void skip_blanks();
    void skip_block_comment();
    void read_name();
    void read_number();
    void read_long_number();
    void read_string();
    void read_mark();
    bool ends_line() const { return *at_ == '\n' || (*at_ == '\r' && at_[1] != '\n'); }

    const char* at_;
    const char* end_;
    Symbols* symbols_;
};

}  // namespace zx::reader

#include "reader/qasm/lexer.hpp"

#include <algorithm>

#include "common/decimals.hpp"

namespace zx::reader {
namespace {

// DOS editors end a file with 0x1a.
bool is_blank(char byte) { return byte == ' ' || (byte >= '\t' && byte <= '\r') || byte == 0x1a; }

}  // namespace

[[gnu::flatten]] void Lexer::advance() {
    previous_line = token.line;
    skip_blanks();
    const char* start = at_;
    if (is_letter(*at_)) read_name();
    else if (is_digit(*at_) || (*at_ == '.' && is_digit(at_[1]))) read_number();
    else read_mark();
    token.text = {start, at_};
}

std::string_view Lexer::rest_of_line() const {
    const char* end = at_;
    while (end < end_ && *end != '\n' && *end != '\r') ++end;
    return {at_, end};
}

void Lexer::unexpected(const std::string& wanted) const {
    refuse("expected " + wanted + " but found " + (at(kEnd) ? "the end of the file" : quote(token.text)));
}

void Lexer::skip_blanks() {
    for (;;) {
        if (is_blank(*at_)) {
            if (ends_line()) ++token.line;
            ++at_;
        } else if (*at_ == '/' && at_[1] == '/') {
            skip_line();
        } else if (*at_ == '/' && at_[1] == '*') {
            skip_block_comment();
        } else {
            return;
        }
    }
}

void Lexer::skip_block_comment() {
    previous_line = token.line;
    for (at_ += 2; at_[0] != '*' || at_[1] != '/'; ++at_) {
        if (at_ == end_) refuse("the comment that opens with '/*' is never closed");
        if (ends_line()) ++token.line;
    }
    at_ += 2;
}

void Lexer::read_name() {
    const char* start = at_;
    std::uint32_t hash = 0;
    do hash = Symbols::hash_step(hash, *at_++);
    while (is_letter(*at_) || is_digit(*at_));
    token.kind = kName;
    token.symbol = &symbols_->intern({start, at_}, hash);
}

void Lexer::read_number() {
    constexpr int kExactDigits = 15;
    const char* after = at_;
    std::int64_t value = 0;
    while (is_digit(*after) && after - at_ < kExactDigits) value = 10 * value + (*after++ - '0');
    if (*after == '.' || is_digit(*after) || is_letter(*after)) return read_long_number();
    at_ = after;
    token.kind = kInteger;
    token.number = static_cast<double>(value);
}

[[gnu::noinline]] void Lexer::read_long_number() {
    const char* start = at_;
    const char prefix = static_cast<char>(at_[0] == '0' ? at_[1] | 32 : 0);
    const int base = prefix == 'x' ? 16 : prefix == 'o' ? 8 : prefix == 'b' ? 2 : 10;
    const auto skip_digits = [&] {
        while (is_digit(*at_) || *at_ == '_' || (base != 10 && is_letter(*at_))) ++at_;
    };
    token.kind = kInteger;
    skip_digits();
    if (base == 10 && *at_ == '.') {
        token.kind = kReal;
        ++at_;
        skip_digits();
    }
    if (base == 10 && (*at_ | 32) == 'e' && is_digit(at_[at_[1] == '+' || at_[1] == '-' ? 2 : 1])) {
        token.kind = kReal;
        at_ += 2;
        skip_digits();
    }

    std::string_view digits(base == 10 ? start : start + 2, at_);
    std::string joined;
    if (digits.find('_') != digits.npos) {
        joined = digits;
        std::erase(joined, '_');
        digits = joined;
    }
    const char* last = digits.data() + digits.size();
    if (base == 10) {
        const auto result = read_decimal(digits.data(), last, token.number);
        if (result.ec == std::errc() && result.ptr == last) return;
    } else {
        const auto value_of = [](char digit) { return is_digit(digit) ? digit - '0' : (digit | 32) - 'a' + 10; };
        const auto is_valid = [&](char digit) { return value_of(digit) >= 0 && value_of(digit) < base; };
        token.number = 0;
        for (const char digit : digits) token.number = base * token.number + value_of(digit);
        if (!digits.empty() && std::ranges::all_of(digits, is_valid)) return;
    }
    previous_line = token.line;
    refuse("the number " + quote({start, at_}) + " is malformed or out of range");
}

void Lexer::read_string() {
    const char delimiter = *at_++;
    for (; *at_ != delimiter; ++at_) {
        if (*at_ != '\0' && *at_ != '\n' && *at_ != '\r') continue;
        previous_line = token.line;
        refuse("a string is not closed on its line");
    }
    ++at_;
    token.kind = kString;
}

[[gnu::noinline]] void Lexer::read_mark() {
    const char mark = *at_;
    if (at_ == end_) {
        token.kind = kEnd;
        return;
    }
    switch (mark) {
        case '"':
        case '\'': return read_string();
        case '$':
            if (!is_digit(at_[1])) break;
            token.number = 0;
            for (++at_; is_digit(*at_); ++at_) token.number = 10 * token.number + (*at_ - '0');
            token.kind = kPhysicalQubit;
            return;
        case '+':
        case '-':
        case '*':
        case '/':
        case '%':
        case '<':
        case '>':
        case '=':
        case '!':
        case '&':
        case '|':
        case '^': {
            const char next = at_[1];
            const bool doubled = next == mark && std::string_view("+*<>&|").find(mark) != std::string_view::npos;
            if (next != '=' && !doubled && !(mark == '-' && next == '>')) break;
            token.kind = pair(mark, next);
            at_ += 2;
            if (doubled && *at_ == '=' && (mark == '*' || mark == '<' || mark == '>'))
                token.kind = pair(token.kind, *at_++);
            return;
        }
        default:
            if (mark > ' ' && mark < 127) break;
            previous_line = token.line;
            refuse("found the control character " + std::to_string(mark) + ", so this is not OpenQASM text");
    }
    token.kind = mark;
    ++at_;
}

}  // namespace zx::reader

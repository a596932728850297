// Reads the words of Stim's format, which never run over the end of a line.
#pragma once

#include <algorithm>
#include <charconv>

#include "common/decimals.hpp"
#include "reader/limits.hpp"

namespace zx::reader::stim {

class Cursor {
   public:
    explicit Cursor(std::string_view text) : rest_(text) {}

    bool done() const { return rest_.empty(); }
    char peek() const { return done() ? '\n' : rest_[0]; }
    bool at_break() const { return peek() == '\n' || peek() == '\r'; }
    bool at_line_end() const { return at_break() || peek() == '#'; }

    bool at_letter() const { return (peek() >= 'A' && peek() <= 'Z') || (peek() >= 'a' && peek() <= 'z'); }

    bool accept(std::string_view word) {
        if (!rest_.starts_with(word)) return false;
        rest_.remove_prefix(word.size());
        return true;
    }

    void expect(std::string_view word) {
        if (!accept(word)) unexpected(quote(word));
    }

    [[noreturn]] void unexpected(const std::string& wanted) const {
        refuse("expected " + wanted + ", found " +
               (at_break() ? "the end of the line" : quote(rest_.substr(0, rest_.find_first_of("\r\n")))));
    }

    // Whether there were any.
    bool skip_blanks() {
        return !take([](char c) { return c == ' ' || c == '\t' || c == '\f' || c == '\v'; }).empty();
    }

    void next_line() {
        until('\n');
        accept("\r");
        accept("\n");
    }

    std::string_view until(char last) {
        return take([=](char c) { return c != last && c != '\n' && c != '\r'; });
    }

    std::string_view name() {
        return take([](char c) { return is_digit(c) || c == '_' || (c >= 'A' && c <= 'Z') || (c >= 'a' && c <= 'z'); });
    }

    // The largest value stands for all that do not fit.
    std::uint64_t whole_number(const char* wanted) {
        const std::string_view digits = take(is_digit);
        if (digits.empty()) unexpected(wanted);
        std::uint64_t value = UINT64_MAX;
        std::from_chars(digits.data(), digits.data() + digits.size(), value);
        return value;
    }

    // One that is too small for a double is 0, as in Stim.
    double number() {
        const std::string_view word =
            take([](char c) { return is_digit(c) || c == '.' || c == 'e' || c == 'E' || c == '+' || c == '-'; });
        if (word.empty()) unexpected("a number");
        const char* first = word.data();
        const char* last = first + word.size();
        if (word.starts_with('+') && !word.starts_with("+-")) ++first;
        double value = 0;
        const auto result = read_decimal(first, last, value);
        if (result.ec == std::errc::result_out_of_range && result.ptr == last && is_below_one(word)) return 0;
        if (result.ec != std::errc() || result.ptr != last)
            refuse("the number " + quote(word) + " is malformed or out of range");
        return value;
    }

   private:
    static bool is_digit(char c) { return c >= '0' && c <= '9'; }

    // For a well-formed number that is far from 1: where its first digit stands from the point, plus its exponent.
    static bool is_below_one(std::string_view word) {
        const std::string_view digits = word.substr(0, word.find_first_of("eE"));
        const std::int64_t point = std::min(digits.find('.'), digits.size()),
                           leading = digits.find_first_of("123456789");
        Cursor exponent(word.substr(std::min(digits.size() + 1, word.size())));
        if (exponent.done()) return point < leading;
        const bool is_negative = exponent.accept("-");
        exponent.accept("+");
        const std::int64_t size = std::min<std::uint64_t>(exponent.whole_number("an exponent"), 2 * kMaxBytes);
        return point - leading + (is_negative ? -size : size) < 0;
    }

    std::string_view take(auto wanted) {
        std::size_t count = 0;
        while (count < rest_.size() && wanted(rest_[count])) ++count;
        const std::string_view taken = rest_.substr(0, count);
        rest_.remove_prefix(count);
        return taken;
    }

    std::string_view rest_;
};

}  // namespace zx::reader::stim

// Parses OpenQASM 2 and 3, and hands each top-level statement to the interpreter.
//
// parser.cpp has the files and scopes, declarations.cpp variables, definitions.cpp gates and subroutines,
// control_statements.cpp loops and branches, pragmas.cpp and braket_feedback.cpp what they name, statements.cpp the
// rest, and plain_calls.cpp a short cut for gate lists.
#pragma once

#include "reader/qasm/expressions.hpp"
#include "reader/qasm/interpreter.hpp"

namespace zx::reader {

struct SourceFile {
    std::string label;  // what precedes a line number in messages
    std::string text;
};

// Finds the file that the source with the given number includes. Sources are numbered as they are opened, from 0.
using LoadInclude = std::function<SourceFile(std::string_view name, int includer)>;

// Builds the operation of a Braket pragma from its name and the text of its arguments.
using BuildPragma = std::function<Fragment(std::string_view name, std::string_view arguments, int qubits)>;

class QasmParser {
   public:
    QasmParser(Emitter& out, Wires& wires, LoadInclude load_include, BuildPragma build_pragma)
        : out_(out), wires_(wires), load_include_(std::move(load_include)), build_pragma_(std::move(build_pragma)) {
        wires.locate = [this] { return locate_refusal(); };
    }

    // A zero byte must follow the text. Refusals start with their place.
    void read(std::string label, std::string_view text);

   private:
    using Statements = std::vector<Statement>;

    void read_source(std::string label, std::string_view text);
    void parse_header();
    void parse_include();
    std::string locate_refusal() const;

    bool run_plain_call();
    bool accept_plain_angles(int count);
    bool accept_plain_qubits();

    std::size_t open_scope();
    void close_scope(std::size_t mark);
    Variable& declare(Symbol& symbol, NumberType type);
    void require_top_level(std::string_view what) const;
    void assume_version_3();
    void keep_item();

    void parse_register(Type type, bool size_comes_first, Statements& into);
    std::optional<std::int64_t> accept_size();
    void initialise(Variable& variable, PoolRange value, Statements& into);
    void parse_variable(Statements& into);
    Variable& declare_array();
    void parse_array(Statements& into);
    NumberType parse_array_type(std::vector<int>& shape, bool& is_sized);
    void parse_array_values(const Variable& array, std::size_t dimension, std::vector<Expression>& values);
    void parse_alias(Statements& into);
    void parse_input();
    void skip_timing();

    void parse_gate_definition(bool is_opaque);
    void parse_subroutine();
    Variable& parse_parameter();

    void parse_for(Statements& into);
    void parse_while(Statements& into);
    void parse_loop_body(Statement& loop);
    void parse_if(Statements& into);
    void parse_switch(Statements& into);
    void parse_jump(Jump jump, Statements& into);
    PoolRange parse_condition();
    std::vector<Variable*> assigned_since(std::size_t mark) const;

    void parse_annotation();
    void parse_pragma(Statements& into);
    void parse_braket_operation(Statements& into);
    bool accept_braket_feedback(Statements& into);

    void parse_statement(Statements& into);
    void parse_keyword_statement(Statements& into);
    void parse_body(Statements& into);
    void parse_call(Statements& into);
    void parse_modifier(Modifier::Kind kind);
    void parse_idle(Statements& into);
    void parse_measure(Statements& into, std::optional<QasmOperand> bits);
    void parse_assignment(Statements& into);
    QasmOperand parse_target();
    std::string_view skip_brackets(char open, char close);
    void refuse_skipped_call() const;
    Statement& start(Statements& into, Statement::Kind kind);
    PoolRange single(Expression expression) { return append(program_.expressions, std::array{expression}); }
    PoolRange single(QasmOperand operand) { return append(program_.operands, std::array{operand}); }
    PoolRange parse_qubit_operands();
    QasmOperand parse_operand(Type type);

    // The gate that a name has without a definition. Other makers give Braket's names other meanings in version 2.
    const StandardGate* built_in(const Symbol& symbol) const {
        if (is_quantinuum_ && symbol.quantinuum) return symbol.quantinuum;
        return symbol.standard || program_.version == 2 || has_qelib_ ? symbol.standard : symbol.braket;
    }
    bool is_idle(std::string_view name) const;

    Emitter& out_;
    Wires& wires_;
    const LoadInclude load_include_;
    const BuildPragma build_pragma_;
    ParsedQasm program_;
    Symbols symbols_;
    Lexer lexer_{"", symbols_};
    int depth_ = 0;
    Memory memory_{out_, wires_};
    QasmEvaluator evaluator_{program_, memory_, [this](const PostfixTerm& term) { return interpreter_.perform(term); }};
    ExpressionParser expressions_{lexer_, program_, evaluator_, depth_, [this] { return parse_operand(Type::Qubits); }};
    Interpreter interpreter_{program_, memory_, evaluator_, out_, wires_};

    std::vector<Angle> plain_angles_;
    std::vector<std::pair<const Symbol*, int>> plain_operands_;
    std::vector<Qubit> plain_qubits_;

    std::deque<std::string> included_texts_;
    std::map<std::tuple<std::string_view, std::string_view, int>, Fragment> fragments_;
    std::map<std::int64_t, Variable*> feedback_bits_;  // by Braket's key
    std::size_t bytes_ = 0, kept_items_ = 0, fragment_gates_ = 0, jumps_ = 0;
    SourcePlace place_;                                  // of the statement being parsed
    std::vector<std::pair<Symbol*, Variable*>> hidden_;  // what each name meant before an inner scope took it
    Subroutine* subroutine_ = nullptr;                   // being defined
    int scope_ = 0, loops_ = 0;
    bool has_physical_qubits_ = false, has_declared_qubits_ = false, has_qelib_ = false, is_quantinuum_ = false;
};

}  // namespace zx::reader

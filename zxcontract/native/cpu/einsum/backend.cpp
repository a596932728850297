#include "cpu/einsum/backend.hpp"

#include <unistd.h>

#include "common/python.hpp"
#include "cpu/einsum/labels.hpp"
#include "cpu/einsum/numpy_array.hpp"
#include "cpu/einsum/pool.hpp"
#include "cpu/einsum/product.hpp"

namespace zx::regroup {
namespace {

constexpr double kLongCycles = 60'000;        // shorter work keeps the GIL and one thread
constexpr Index kPooledBytes = 128 << 10;     // malloc reuses smaller blocks by itself
constexpr double kMostEntries = 0x1p56;       // more would overflow a count of bytes
constexpr double kLeastPlainTerms = 1 << 14;  // NumPy's calls cost more than it could gain on fewer
constexpr Index kBlasSide = 512;              // a product this long outlasts the spinning of BLAS's threads after it
constexpr Index kPortableBlasSide = 128;      // without wide vectors, BLAS repays even transposed copies from here on

bool add_axes(LabelledAxes& axes, Operand operand, const Array& array, const Index* labels) {
    for (int axis = 0; axis < array.rank(); ++axis)
        if (!axes.add(operand, labels[axis], array.size(axis), array.stride(axis))) return false;
    return true;
}

// Up to kMaxAxes integers, from a tuple or list.
struct Integers {
    std::array<Index, kMaxAxes> values;
    int count = 0;

    bool read(PyObject* object) {
        if (!PyTuple_CheckExact(object) && !PyList_CheckExact(object)) return false;
        if (PySequence_Fast_GET_SIZE(object) > Index{kMaxAxes}) return false;
        for (count = 0; count < PySequence_Fast_GET_SIZE(object); ++count)
            if (!read_one(PySequence_Fast_GET_ITEM(object, count), values[count])) return false;
        return true;
    }

    static bool read_one(PyObject* object, Index& value) {
        int overflow = !PyLong_CheckExact(object);
        if (!overflow) value = PyLong_AsLongLongAndOverflow(object, &overflow);
        return !overflow;
    }
};

// The threads of the last long call, which wait for the next: starting one takes as long as a middling step.
class KeptTeam {
   public:
    // The work runs without the GIL. A call that overlaps another has threads of its own.
    template <class Work>
    void run(int threads, Work&& work) {
        forget_after_fork();
        std::unique_ptr<Team> team = std::move(team_);
        if (!team || team->size() != threads || caller_ != std::this_thread::get_id()) {
            team = std::make_unique<Team>(threads, [] {
                nb::gil_scoped_acquire held;
                if (PyErr_CheckSignals() != 0) throw nb::python_error();
            });
        }
        {
            nb::gil_scoped_release released;
            work(*team);  // a team that was interrupted is not kept
        }
        team_ = std::move(team);
        caller_ = std::this_thread::get_id();
    }

    void stop() {
        forget_after_fork();
        team_.reset();
    }

   private:
    // A child has none of its parent's threads, so it must not wait for them.
    void forget_after_fork() {
        const pid_t process = getpid();
        if (process != process_) static_cast<void>(team_.release());
        process_ = process;
    }

    std::unique_ptr<Team> team_;
    std::thread::id caller_;
    pid_t process_ = 0;
};
KeptTeam& kept_team = *new KeptTeam;

bool numpy_is_faster(const Tiling& tiling, const Array& left, const Array& right) {
    if (tiling.terms < kLeastPlainTerms) return false;
    const Index side = std::min(tiling.columns.size(), tiling.sums.size());
    if (side >= kPortableBlasSide && !has_wide_vectors()) return true;
    // Otherwise NumPy must need no copy: each operand is a vector or a matrix already.
    for (const Group* group : {&tiling.batch, &tiling.rows, &tiling.columns, &tiling.sums})
        if (group->axes().size() > 1) return false;
    if (!left.contiguous() || !right.contiguous()) return false;
    if (!tiling.packed) return tiling.batch.size() == 1 || tiling.sums.size() == 1;
    return tiling.batch.size() == 1 && (tiling.columns.size() == 1 || (tiling.type.parts == 1 && side >= kBlasSide));
}

nb::object new_result(const Tiling& tiling, std::span<const Axis> kept, nb::handle like) {
    const auto tuple_of = [&](auto entry) {
        nb::object tuple = nb::steal(PyTuple_New(kept.size()));
        if (!tuple) throw nb::python_error();
        for (std::size_t at = 0; at < kept.size(); ++at)
            PyTuple_SET_ITEM(tuple.ptr(), at, nb::int_(entry(at)).release().ptr());
        return tuple;
    };
    const nb::object shape = tuple_of([&](std::size_t at) { return kept[at].size; });
    const nb::object strides = tuple_of([&](std::size_t at) {
        return kept[at].size > 1 ? tiling.result_strides[at] * tiling.type.real_bytes : tiling.type.bytes();
    });
    nb::object memory = nb::none();
    if (const Index bytes = tiling.result_size * tiling.type.bytes(); bytes >= kPooledBytes) {
        auto* const block = new PooledBlock(bytes);
        const nb::capsule owner(block, [](void* pointer) noexcept { delete static_cast<PooledBlock*>(pointer); });
        memory = nb::cast(OutArray<std::uint8_t>(block->data(), {std::size_t(bytes)}, owner));
    }
    static const nb::handle dtype = PyUnicode_InternFromString("dtype");
    return ndarray_type(shape, like.attr(dtype), memory, 0, strides);
}

// Two arrays of one type, and their product's axes as far as they are known.
class Pair {
   public:
    Pair(nb::handle left_object, nb::handle right_object)
        : left(left_object), right(right_object), like_(left_object) {}

    bool suits() const { return left.type && left.type == right.type; }

    nb::object contract(const Index* left_labels, const Index* right_labels, std::span<const Index> output,
                        nb::handle thread_count) const {
        LabelledAxes axes(*left.type);
        if (!std::ranges::all_of(output, [&](Index label) { return axes.keep(label); }) ||
            !add_axes(axes, kLeft, left, left_labels) || !add_axes(axes, kRight, right, right_labels) ||
            !axes.has_every_kept_axis() || axes.sums_an_axis_of_one_operand())
            return nb::none();
        double entries = 1;
        for (const Axis& axis : axes.kept()) entries *= axis.size;
        if (entries > kMostEntries) return nb::none();
        const std::shared_ptr<const Tiling> tiling = tiling_for(axes.contraction());
        if (numpy_is_faster(*tiling, left, right)) return nb::none();

        nb::object result = new_result(*tiling, axes.kept(), like_);
        const Array written(result);
        if (!written.type) throw std::bad_alloc();
        const auto work = [&](Team& team) {
            if (left.type->real_bytes == 4) fill<float>(*tiling, written, team);
            else fill<double>(*tiling, written, team);
        };
        if (tiling->cycles() >= kLongCycles) {
            kept_team.run(nb::cast<int>(thread_count()), work);
        } else {
            static Team& alone = *new Team;
            work(alone);
        }
        return result;
    }

    const Array left, right;

   private:
    template <class Real>
    void fill(const Tiling& tiling, const Array& result, Team& team) const {
        multiply(tiling, static_cast<const Real*>(left.data()), static_cast<const Real*>(right.data()),
                 static_cast<Real*>(result.data()), false, team);
    }

    nb::handle like_;
};

nb::object contract(nb::handle left, nb::handle left_term, nb::handle right, nb::handle right_term, nb::handle output,
                    nb::handle thread_count) {
    const Pair pair(left, right);
    Integers in_left, in_right, kept;
    if (!pair.suits() || !in_left.read(left_term.ptr()) || !in_right.read(right_term.ptr()) ||
        !kept.read(output.ptr()) || in_left.count != pair.left.rank() || in_right.count != pair.right.rank())
        return nb::none();
    return pair.contract(in_left.values.data(), in_right.values.data(), std::span(kept.values).first(kept.count),
                         thread_count);
}

// Reads tensordot's `axes`, if it is a count or two plain sequences.
bool read_axes(PyObject* axes, Integers& left, Integers& right) {
    if (Index count = 0; Integers::read_one(axes, count)) {
        if (count < 0 || count > Index{kMaxAxes}) return false;
        left.count = right.count = count;
        for (Index at = 0; at < count; ++at) left.values[at] = at - count, right.values[at] = at;
        return true;
    }
    return (PyTuple_CheckExact(axes) || PyList_CheckExact(axes)) && PySequence_Fast_GET_SIZE(axes) == 2 &&
           left.read(PySequence_Fast_GET_ITEM(axes, 0)) && right.read(PySequence_Fast_GET_ITEM(axes, 1)) &&
           left.count == right.count;
}

nb::object tensordot(nb::handle left, nb::handle right, nb::handle axes, nb::handle thread_count) {
    const Pair pair(left, right);
    Integers in_left, in_right;
    if (!pair.suits() || !read_axes(axes.ptr(), in_left, in_right)) return nb::none();
    // An axis's label is its place among the axes of both operands, and a summed pair shares a negative one.
    const Index left_rank = pair.left.rank(), right_rank = pair.right.rank();
    std::array<Index, 2 * kMaxAxes> labels, output;
    for (Index at = 0; at < left_rank + right_rank; ++at) labels[at] = at;
    for (int at = 0; at < in_left.count; ++at) {
        const Index a = in_left.values[at] + (in_left.values[at] < 0 ? left_rank : 0);
        const Index b = in_right.values[at] + (in_right.values[at] < 0 ? right_rank : 0);
        if (a < 0 || a >= left_rank || b < 0 || b >= right_rank || labels[a] < 0 || labels[left_rank + b] < 0 ||
            pair.left.size(a) != pair.right.size(b))
            return nb::none();
        labels[a] = labels[left_rank + b] = -1 - at;
    }
    const auto end = std::copy_if(labels.begin(), labels.begin() + left_rank + right_rank, output.begin(),
                                  [](Index label) { return label >= 0; });
    return pair.contract(labels.data(), labels.data() + left_rank, {output.begin(), end}, thread_count);
}

}  // namespace

void bind_backend(nb::module_& module) {
    ndarray_type = nb::object(nb::module_::import_("numpy").attr("ndarray")).release();
    using namespace nb::literals;
    module.def("contract", contract, "left"_a.none(), "left_labels"_a.none(), "right"_a.none(), "right_labels"_a.none(),
               "output"_a.none(), "thread_count"_a);
    module.def("tensordot", tensordot, "left"_a.none(), "right"_a.none(), "axes"_a.none(), "thread_count"_a);
    module.def("stop_threads", [] { kept_team.stop(); });
    bind_tree(module);
}

}  // namespace zx::regroup

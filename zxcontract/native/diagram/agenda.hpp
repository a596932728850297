// What the simplifier has still to try. It stands apart from the graph, whose storage can then change mid-run.
#pragma once

#include <algorithm>
#include <span>
#include <vector>

#include "common/bits.hpp"

namespace zx {

class Agenda {
   public:
    int limit = 0;  // rewrites of a higher degree are deferred

    // Open addressing, by the hash of a gadget's targets or of a row.
    std::vector<int> hubs_seen, twins_seen;
    std::size_t hubs_filed = 0;

    void reset(int vertices, int first_limit) {
        limit = first_limit;
        hubs_seen.assign(std::size_t{4} << highest(vertices + 1), -1);
        hubs_filed = 0;
        marks_.assign(vertices, {});
        for (Queue* queue : {&spiders_, &hubs_, &batch_}) queue->reset(vertices);
        taken_ = 0;
        deferring_ = false;
    }

    void queue(int v, bool wanted) { push(spiders_, v, wanted, kQueued); }
    void queue_hub(int v) { push(hubs_, v, true, kHubQueued); }

    int queued() const { return spiders_.size; }
    // Puts in order the vertices that came after the first `count`. They are few, so it inserts them one by one.
    void sort_queue_after(int count) {
        int* const queue = spiders_.vertices.data();
        for (int next = count + 1; next < spiders_.size; ++next)
            for (int at = next; at > count && queue[at - 1] > queue[at]; --at) std::swap(queue[at - 1], queue[at]);
    }

    bool batch_left() const { return taken_ < batch_.size; }
    bool batch_of_gadgets() const { return gadgets_; }

    // Gadgets wait until the Clifford rules are spent, since those would only undo them.
    bool start_batch() {
        gadgets_ = spiders_.size == 0;
        batch_.size = 0;
        taken_ = 0;
        std::swap(batch_, gadgets_ ? hubs_ : spiders_);
        return batch_left();
    }

    int take() {
        const int v = batch_.vertices[taken_++];
        marks_[v] &= gadgets_ ? ~kHubQueued : ~kQueued;
        return v;
    }
    std::span<const int> upcoming() const { return {&batch_.vertices[taken_], &batch_.vertices[batch_.size]}; }

    void defer(int v) {
        marks_[v] |= kDeferred;
        deferring_ = true;
    }
    bool deferring() const { return deferring_; }

    template <class Retry>
    void raise_limit(Retry&& retry) {
        limit += limit / 2 + 1;
        deferring_ = false;
        for (int v = 0; v < std::ssize(marks_); ++v) {
            if (!(marks_[v] & kDeferred)) continue;
            marks_[v] &= ~kDeferred;
            retry(v);
        }
    }

    void mark_hub(int v) { marks_[v] |= kHub; }
    bool was_hub(int v) const { return marks_[v] & kHub; }

   private:
    enum Mark : std::uint16_t { kQueued = 1, kHubQueued = 2, kDeferred = 4, kHub = 8 };

    // Holds each vertex at most once, with room to write one more.
    struct Queue {
        std::vector<int> vertices;
        int size = 0;
        void reset(std::size_t most) {
            vertices.resize(std::max(vertices.size(), most + 1));
            size = 0;
        }
    };

    // Whether a neighbour is wanted cannot be predicted, so there is no branch: the vertex is always written, and the
    // queue grows over it only if it is fresh.
    void push(Queue& queue, int v, bool wanted, Mark mark) {
        const bool fresh = wanted & !(marks_[v] & mark);
        marks_[v] |= fresh ? mark : 0;
        queue.vertices[queue.size] = v;
        queue.size += fresh ? 1 : 0;
    }

    std::vector<std::uint16_t> marks_;
    Queue spiders_, hubs_, batch_;
    int taken_ = 0;
    bool gadgets_ = false, deferring_ = false;
};

}  // namespace zx

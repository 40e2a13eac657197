// An allocator for NumPy's arrays (NEP 49) that counts the live bytes, and fails at a limit.
// Each operation takes O(1) time besides the system's own, and any thread may call it.

#pragma once

#include <sys/mman.h>

#include <algorithm>
#include <atomic>
#include <cstdint>
#include <cstdlib>
#include <cstring>

namespace relgraph {

class Account {
  public:
    std::atomic<int64_t> limit{INT64_MAX};
    std::atomic<int64_t> used{0};
    // What `used` would have been after the last block that failed; 0 if the system failed it.
    std::atomic<int64_t> refused{0};

    // NumPy's PyDataMem_Handler, version 1. Declared here so that the build needs no NumPy.
    struct Handler {
        char name[127];
        uint8_t version;
        void* account;
        void* (*malloc)(void*, size_t);
        void* (*calloc)(void*, size_t, size_t);
        void* (*realloc)(void*, void*, size_t);
        void (*free)(void*, void*, size_t);
    } handler{
        "relgraph", 1, this,
        [](void* self, size_t size) { return of(self).take(size, false); },
        [](void* self, size_t count, size_t each) { return of(self).take(count * each, true); },
        [](void* self, void* data, size_t size) { return of(self).resize(data, size); },
        [](void* self, void* data, size_t) { of(self).give_back(data); },
    };

    static Account& of(void* account) { return *static_cast<Account*>(account); }

  private:
    // Precedes each block, since the size that NumPy passes to `free` is not always the true one.
    struct alignas(16) Header {
        size_t size;
        bool mapped;
    };

    // malloc keeps freed blocks resident for reuse. That is fast, but they are not counted. So it
    // serves large blocks only within this fraction of the limit, and the others are mapped.
    static constexpr int64_t MALLOC_FRACTION = 16;
    static constexpr size_t LEAST_MAPPED = 64 << 10;
    static constexpr size_t LEAST_FOR_HUGE_PAGES = 4 << 20;  // As in NumPy's own allocator.
    static constexpr uintptr_t PAGE = 4096;

    void* take(size_t size, bool zeroed) {
        if (size > INT64_MAX / 2) return nullptr;
        const int64_t total = used += size;
        const bool mapped = size >= LEAST_MAPPED && total > limit / MALLOC_FRACTION;
        const bool fits = total <= limit;
        void* start = fits ? from_system(sizeof(Header) + size, zeroed, mapped) : nullptr;
        if (!start) {
            refused = fits ? 0 : total;
            used -= size;
            return nullptr;
        }
        Header* header = static_cast<Header*>(start);
        *header = {size, mapped};
        return header + 1;
    }

    void* resize(void* data, size_t size) {
        void* moved = take(size, false);
        if (moved && data) {
            std::memcpy(moved, data, std::min(size, header_of(data)->size));
            give_back(data);
        }
        return moved;
    }

    void give_back(void* data) {
        if (!data) return;
        Header* header = header_of(data);
        used -= header->size;
        if (header->mapped) {
            munmap(header, sizeof(Header) + header->size);
        } else {
            std::free(header);
        }
    }

    static Header* header_of(void* data) { return static_cast<Header*>(data) - 1; }

    static void* from_system(size_t size, bool zeroed, bool mapped) {
        void* start;
        if (mapped) {
            start = mmap(nullptr, size, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
            if (start == MAP_FAILED) return nullptr;
        } else {
            start = zeroed ? std::calloc(size, 1) : std::malloc(size);
        }
#ifdef MADV_HUGEPAGE
        if (start && size >= LEAST_FOR_HUGE_PAGES) {
            const uintptr_t before = reinterpret_cast<uintptr_t>(start) % PAGE;
            madvise(static_cast<char*>(start) - before, size + before, MADV_HUGEPAGE);
        }
#endif
        return start;
    }
};

}  // namespace relgraph

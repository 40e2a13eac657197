"""KMV sketches: of a set of starts, the smallest ranks, ascending and padded with NO_RANK."""

from relgraph._runtime import current_job

cimport core.common as common
from cython.parallel cimport prange
from libc.stdint cimport int32_t, int64_t

from core.arrays cimport require_length, write_int32
from core.common cimport Rows, SketchRows, Team, row_length, row_start, rows_of, stopped, team_for

NO_RANK = common.NO_RANK
MAX_SKETCH_WIDTH = common.MAX_SKETCH_WIDTH


def merge_rows(csr, int64_t first_row, const int32_t[:, ::1] table, out):
    """out[i] = the merged sketches of the targets of row `first_row + i`.

    `table` holds each id's sketch. It may be narrower than `out`, whose width is a power of two
    from 16 to MAX_SKETCH_WIDTH. Time O(entries × width) at worst, and near O(entries) on long
    rows, since most inputs are skipped after one comparison.
    """
    job = current_job()
    cdef Rows rows = rows_of(csr)
    cdef int64_t i, count = out.shape[0], width = out.shape[1]
    cdef int32_t* merged = write_int32(out, count * width, "out")
    require_length("csr", rows.count, first_row + count)
    if not 16 <= width <= common.MAX_SKETCH_WIDTH or width & (width - 1):
        raise ValueError(f"the width of out must be a power of two from 16 to {MAX_SKETCH_WIDTH}")
    cdef Team team = team_for(job, 8 * (rows.offsets[first_row + count] - rows.offsets[first_row]))
    cdef const int32_t* origin = &table[0, 0]
    for i in prange(count, nogil=True, num_threads=team.threads, schedule="dynamic", chunksize=64):
        if not stopped(&team):
            merge_row(
                &team, &rows, first_row + i, origin, table.shape[1], merged + i * width, width
            )
    job.check()


cdef inline void merge_row(
    const Team* team, const Rows* rows, int64_t row, const int32_t* table, int64_t table_width,
    int32_t* out, int64_t width,
) noexcept nogil:
    cdef SketchRows inputs
    inputs.table, inputs.width = table, table_width
    inputs.ids, inputs.count = row_start(rows, row), row_length(rows, row)
    team.simd.merge_sketches(out, <int> width, inputs)

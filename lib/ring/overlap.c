#include "ring/overlap.h"

#include "base/memory.h"

/* The cells from `column` up to that of the next run each hold `positions`. */
struct run {
    uint64_t positions;
    uint32_t column;
};

/* The arcs of a ring, node by node. */
struct arcs_by_node {
    uint32_t *firsts; /* the first position of each arc */
    size_t *starts;   /* each node's place in `firsts`, and one more for the end */
};

static ringmc_arc arc_at(const ringmc_ring *ring, uint64_t position)
{
    ringmc_arc arc = {0};
    (void)ringmc_ring_arc(ring, (uint32_t)position, &arc);
    return arc;
}

static void group_arcs(const ringmc_ring *ring, const struct arcs_by_node *arcs)
{
    for (uint64_t position = 0; position < RINGMC_POSITIONS;) {
        const ringmc_arc arc = arc_at(ring, position);
        arcs->starts[arc.index]++;
        position = (uint64_t)arc.last + 1;
    }
    for (size_t node = 1; node <= ring->count; node++) {
        arcs->starts[node] += arcs->starts[node - 1];
    }
    for (uint64_t position = 0; position < RINGMC_POSITIONS;) {
        const ringmc_arc arc = arc_at(ring, position);
        arcs->firsts[--arcs->starts[arc.index]] = arc.first;
        position = (uint64_t)arc.last + 1;
    }
}

/*
 * A row is gathered as the steps from each cell to the next, so a range of columns costs no more
 * than one. A step down wraps round, and the sum comes out right.
 */
static void add_to_columns(uint64_t *steps, size_t first, size_t end, uint64_t positions)
{
    steps[first] += positions;
    steps[end] -= positions;
}

static void split_by_modulo(uint64_t *steps, ringmc_arc arc, uint32_t count)
{
    /* Node i owns `end / count` of the positions below `end`, and one more if i < end % count. */
    const uint64_t end = (uint64_t)arc.last + 1;
    add_to_columns(steps, 0, count, end / count - arc.first / count);
    add_to_columns(steps, arc.first % count, (size_t)(end % count), 1);
}

static void split_by_arcs(uint64_t *steps, ringmc_arc arc, const ringmc_ring *other)
{
    for (uint64_t position = arc.first; position <= arc.last;) {
        const ringmc_arc part = arc_at(other, position);
        const uint64_t end = (uint64_t)(part.last < arc.last ? part.last : arc.last) + 1;
        add_to_columns(steps, part.index, part.index + 1, end - position);
        position = end;
    }
}

/* Append the row's runs, and clear `steps` for the next. */
static bool keep_row(struct ringmc_overlap *overlap, uint64_t *steps, uint32_t columns,
                     const ringmc_allocator *allocator)
{
    struct run run = {0};
    for (; run.column < columns; run.column++) {
        if (run.column == 0 || steps[run.column] != 0) {
            run.positions += steps[run.column];
            steps[run.column] = 0;
            if (!ringmc_buffer_append(&overlap->runs, allocator, &run, sizeof run)) {
                return false;
            }
        }
    }
    return true;
}

static bool fill_rows(struct ringmc_overlap *overlap, const ringmc_ring *rows,
                      const ringmc_ring *columns, const struct arcs_by_node *arcs,
                      const ringmc_allocator *allocator)
{
    uint64_t *steps = ringmc_allocate_zeroed(allocator, (size_t)columns->count + 1, sizeof *steps);
    bool kept = steps != NULL;
    for (size_t row = 0; kept && row < rows->count; row++) {
        for (size_t i = arcs->starts[row]; i < arcs->starts[row + 1]; i++) {
            const ringmc_arc arc = arc_at(rows, arcs->firsts[i]);
            if (ringmc_ring_is_modulo(columns)) {
                split_by_modulo(steps, arc, columns->count);
            } else {
                split_by_arcs(steps, arc, columns);
            }
        }
        kept = keep_row(overlap, steps, columns->count, allocator);
        overlap->row_starts[row + 1] = overlap->runs.length / sizeof(struct run);
    }
    ringmc_release(allocator, steps);
    return kept;
}

static bool build_rows(struct ringmc_overlap *overlap, const ringmc_ring *rows,
                       const ringmc_ring *columns, const ringmc_allocator *allocator)
{
    const size_t bounds = (size_t)rows->count + 1;
    const struct arcs_by_node arcs = {
        ringmc_allocate(allocator, (size_t)rows->circle.count + 1, sizeof *arcs.firsts),
        ringmc_allocate_zeroed(allocator, bounds, sizeof *arcs.starts),
    };
    overlap->row_starts = ringmc_allocate_zeroed(allocator, bounds, sizeof *overlap->row_starts);
    bool built = arcs.firsts && arcs.starts && overlap->row_starts;
    if (built) {
        group_arcs(rows, &arcs);
        built = fill_rows(overlap, rows, columns, &arcs, allocator);
    }
    ringmc_release(allocator, arcs.firsts);
    ringmc_release(allocator, arcs.starts);
    return built;
}

static uint64_t cell_of_rows(const struct ringmc_overlap *overlap, uint32_t row, uint32_t column)
{
    const struct run *runs = (const void *)overlap->runs.bytes;
    size_t low = overlap->row_starts[row];
    size_t high = overlap->row_starts[row + 1];
    while (high - low > 1) {
        const size_t middle = low + (high - low) / 2;
        if (runs[middle].column <= column) {
            low = middle;
        } else {
            high = middle;
        }
    }
    return runs[low].positions;
}

static void prepare_formula(struct ringmc_overlap *overlap, uint32_t first_count,
                            uint32_t second_count)
{
    uint32_t factor = second_count;
    while (first_count % factor != 0 || second_count % factor != 0) {
        factor--;
    }
    overlap->first_count = first_count;
    overlap->common_factor = factor;
    overlap->cycle = second_count / factor;
    while (overlap->inverse * (first_count / factor) % overlap->cycle != 1 % overlap->cycle) {
        overlap->inverse++;
    }
}

/* By the Chinese remainder theorem, two remainders meet once in each common multiple, or never. */
static uint64_t cell_by_formula(const struct ringmc_overlap *overlap, uint32_t first_node,
                                uint32_t second_node)
{
    const uint32_t period = overlap->first_count * overlap->cycle;
    const uint32_t gap = period + second_node - first_node;
    if (gap % overlap->common_factor != 0) {
        return 0;
    }
    const uint32_t laps =
        gap / overlap->common_factor % overlap->cycle * overlap->inverse % overlap->cycle;
    return ringmc_positions_congruent(first_node + laps * overlap->first_count, period);
}

bool ringmc_overlap_build(struct ringmc_overlap *overlap, const ringmc_ring *first,
                          const ringmc_ring *second, const ringmc_allocator *allocator)
{
    *overlap = (struct ringmc_overlap){.transposed = ringmc_ring_is_modulo(first)};
    if (!overlap->transposed) {
        return build_rows(overlap, first, second, allocator);
    }
    if (!ringmc_ring_is_modulo(second)) {
        return build_rows(overlap, second, first, allocator);
    }
    prepare_formula(overlap, first->count, second->count);
    return true;
}

void ringmc_overlap_release(struct ringmc_overlap *overlap, const ringmc_allocator *allocator)
{
    ringmc_buffer_release(&overlap->runs, allocator);
    ringmc_release(allocator, overlap->row_starts);
}

uint64_t ringmc_overlap_at(const struct ringmc_overlap *overlap, uint32_t first_node,
                           uint32_t second_node)
{
    if (!overlap->row_starts) {
        return cell_by_formula(overlap, first_node, second_node);
    }
    const uint32_t row = overlap->transposed ? second_node : first_node;
    const uint32_t column = overlap->transposed ? first_node : second_node;
    return cell_of_rows(overlap, row, column);
}

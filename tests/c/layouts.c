/* Every layout gives the optimum. Arrays have no room to spare, so valgrind sees any stray read. */
#include "support.h"

enum { ROWS = 23, COLS = 37 };

static void *allocate(int type, int count) {
    return malloc(count * (type == RNBPG_F64 || type == RNBPG_I64 ? 8 : 4));
}

static void put(void *array, int type, int at, double value) {
    if (type == RNBPG_F64) ((double *)array)[at] = value;
    if (type == RNBPG_F32) ((float *)array)[at] = (float)value;
    if (type == RNBPG_I64) ((int64_t *)array)[at] = (int64_t)value;
    if (type == RNBPG_I32) ((int32_t *)array)[at] = (int32_t)value;
}

/* A line is a column or a row, whichever lies together. */
static int lines(int order) { return order == RNBPG_BY_COLUMNS ? COLS : ROWS; }
static int length(int order) { return ROWS + COLS - lines(order); }
static double entry(problem p, int order, int line, int k) {
    return order == RNBPG_BY_COLUMNS ? p.a[k + line * ROWS] : p.a[line + k * ROWS];
}

/* Solves and scores through `matrix`, which is freed first to show that the solver does not need it. */
static void check_and_free(problem p, rnbpg_matrix *matrix) {
    double x[COLS], scores[ROWS];
    for (int j = 0; j < COLS; j++) x[j] = j - 9;
    OK(rnbpg_matrix_scores(matrix, COLS, x, 0.5, ROWS, scores));
    for (int i = 0; i < ROWS; i++) NEAR(scores[i], score(p, x, i) + 0.5, 1e-10);
    p.matrix = matrix;
    rnbpg_solver *solver = lasso_solver(p, 1, 1);
    OK(rnbpg_matrix_free(matrix));
    CHECK(solve(solver, COLS, x).nonzeros > 2);
    check_lasso(p, 1, x);
    OK(rnbpg_solver_free(solver));
}

static void dense_padding_is_never_read(problem p, int order, int type, int padding) {
    int stride = length(order) + padding, span = stride * lines(order) - padding;
    void *values = allocate(type, span);
    for (int at = 0; at < span; at++) {
        int k = at % stride;
        put(values, type, at, k < length(order) ? entry(p, order, at / stride, k) : NAN);
    }
    rnbpg_matrix *matrix;
    OK(rnbpg_matrix_dense(order, ROWS, COLS, type, values, stride, &matrix));
    check_and_free(p, matrix);
    free(values);
}

/* With two `copies`, a line holds each of its entries as two halves, and is unsorted. */
static void sparse_gives_the_optimum(problem p, int order, int type, int offset_type,
                                     int index_type, int base, int copies) {
    int entries = 0, next = 0;
    for (int at = 0; at < ROWS * COLS; at++) entries += copies * (p.a[at] != 0);
    void *offsets = allocate(offset_type, lines(order) + 1);
    void *indices = allocate(index_type, entries), *values = allocate(type, entries);
    put(offsets, offset_type, 0, base);
    for (int line = 0; line < lines(order); line++) {
        for (int turn = 0; turn < copies * length(order); turn++) {
            int k = turn % length(order);
            if (entry(p, order, line, k) == 0) continue;
            put(indices, index_type, next, k + base);
            put(values, type, next++, entry(p, order, line, k) / copies);
        }
        put(offsets, offset_type, line + 1, next + base);
    }
    rnbpg_matrix *matrix;
    OK(rnbpg_matrix_sparse(order, ROWS, COLS, entries, base, offset_type, offsets, index_type,
                           indices, type, values, &matrix));
    check_and_free(p, matrix);
    free(offsets);
    free(indices);
    free(values);
}

static void floats_are_scored_in_double_precision(void) {
    const float high = 10000001, low = 9999999;
    const float by_columns[] = {high, high, low, low, high, low, high, low};
    const float by_rows[] = {high, high, high, low, low, high, low, low};
    const int32_t offsets[][5] = {{0, 4, 8}, {0, 2, 4, 6, 8}};
    const int32_t indices[][8] = {{0, 1, 2, 3, 0, 1, 2, 3}, {0, 1, 0, 1, 0, 1, 0, 1}};
    for (int kind = 0; kind < 4; kind++) {
        int rows = kind % 2, order = rows ? RNBPG_BY_ROWS : RNBPG_BY_COLUMNS;
        const float *values = rows ? by_rows : by_columns;
        rnbpg_matrix *matrix;
        double scores[4];
        if (kind < 2) OK(rnbpg_matrix_dense(order, 4, 2, RNBPG_F32, values, rows ? 2 : 4, &matrix));
        else OK(rnbpg_matrix_sparse(order, 4, 2, 8, 0, RNBPG_I32, offsets[rows], RNBPG_I32,
                                    indices[rows], RNBPG_F32, values, &matrix));
        OK(rnbpg_matrix_scores(matrix, 2, (double[]){2.5, 0.5}, 10 - 3e7, 4, scores));
        CHECK(scores[0] == 13 && scores[1] == 12 && scores[2] == 8 && scores[3] == 7);
        OK(rnbpg_matrix_free(matrix));
    }
}

void test_layouts(void) {
    floats_are_scored_in_double_precision();
    problem p = random_problem(ROWS, COLS, 3);
    for (int bits = 0; bits < 64; bits++) {
        int order = bits & 1 ? RNBPG_BY_ROWS : RNBPG_BY_COLUMNS;
        int type = bits & 2 ? RNBPG_F32 : RNBPG_F64;
        if (bits < 8) dense_padding_is_never_read(p, order, type, bits & 4 ? 3 : 0);
        sparse_gives_the_optimum(p, order, type, bits & 4 ? RNBPG_I64 : RNBPG_I32,
                                 bits & 8 ? RNBPG_I64 : RNBPG_I32, !!(bits & 16), bits & 32 ? 2 : 1);
    }
    free_problem(p);
}

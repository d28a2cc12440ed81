// Follows the Lasso's path on a sparse matrix, with handles that free themselves.
#include <rnbpg.h>

#include <algorithm>
#include <cmath>
#include <cstdio>
#include <memory>
#include <stdexcept>
#include <vector>

namespace {

void check(rnbpg_code code) {
    if (code != RNBPG_OK) throw std::runtime_error(rnbpg_last_error());
}

// Calls `create` with the arguments and a place for the new handle, and owns the result.
template <class Handle, class Create, class... Arguments>
auto own(rnbpg_code (*free)(Handle *), Create create, Arguments... arguments) {
    Handle *handle;
    check(create(arguments..., &handle));
    return std::unique_ptr<Handle, decltype(free)>(handle, free);
}

}  // namespace

int main() try {
    // Each row has a single 1, so x_j is the sum of its two targets, less lambda, over 2.
    const int rows = 6, cols = 3, count = 5;
    const std::vector<int32_t> offsets{0, 1, 2, 3, 4, 5, 6}, indices{0, 1, 2, 0, 1, 2};
    const std::vector<double> values(rows, 1.0), b{9, 2, 1, 7, 3, 0.5};

    auto matrix = own(rnbpg_matrix_free, rnbpg_matrix_sparse, RNBPG_BY_ROWS, rows, cols,
                      values.size(), 0, RNBPG_I32, offsets.data(), RNBPG_I32, indices.data(),
                      RNBPG_F64, values.data());
    auto model = own(rnbpg_model_free, rnbpg_model_new, RNBPG_LOSS_SQUARED, RNBPG_PENALTY_L1);
    check(rnbpg_model_set_intercept(model.get(), false));
    auto solver = own(rnbpg_solver_free, rnbpg_solver_new, matrix.get(), rows, b.data(), nullptr,
                      nullptr, model.get(), nullptr);

    std::vector<double> lambdas(count), path(count * cols);
    std::vector<rnbpg_report> reports(count);
    check(rnbpg_solver_grid(solver.get(), 1.0 / 16, count, lambdas.data()));
    check(rnbpg_solve_path(solver.get(), count, lambdas.data(), cols, path.data(), reports.data(),
                           sizeof(rnbpg_report)));

    bool is_right = std::abs(lambdas[0] - 16) < 1e-9;
    for (int k = 0; k < count; k++) {
        const double *x = &path[k * cols];
        std::printf("lambda %2g: x = (%g, %g, %g)\n", lambdas[k], x[0], x[1], x[2]);
        is_right &= reports[k].status == RNBPG_STATUS_CONVERGED;
        for (int j = 0; j < cols; j++)
            is_right &= std::abs(x[j] - std::max(b[j] + b[j + cols] - lambdas[k], 0.0) / 2) < 1e-6;
    }
    return is_right ? 0 : 1;
} catch (const std::runtime_error &error) {
    std::fprintf(stderr, "rnbpg: %s\n", error.what());
    return 1;
}
